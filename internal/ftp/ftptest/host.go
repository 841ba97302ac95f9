// Package ftptest is an FTP server for tests that speaks as z/OS, IBM i, z/VM and MVS 3.8j do in public transcripts,
// with switches for faults. It shares no code with the link. It listens on loopback, and keeps its files in memory.
//
//	host := ftptest.Start(t, ftptest.ZOS)
//	host.Plant("ALICE.PAY", ftptest.File{Recfm: "FB", Lrecl: 80, Records: records})
//	// xfer download PAY --host host.URL(), with XFER_PASSWORD=ftptest.Password
package ftptest

import (
	"crypto/tls"
	"maps"
	"net"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"

	"xfer/internal/line/linetest"
)

// The one account.
const (
	User     = "ALICE"
	Password = "Sesame-42"
)

// System is a kind of server, as the option system names it.
type System string

// The systems. ZOS and IBMi also hold byte streams, under names that start with a slash.
const (
	ZOS   System = "zos"
	IBMi  System = "ibmi"
	VM    System = "vm"
	MVS38 System = "mvs38"
	Plain System = "plain"
)

// File is what the host stores under a name: ALICE.PAY, ALICE.SRC(EMP) or /u/alice/x on z/OS, PAY/HOURS or PAY/HOURS(JAN)
// on IBM i, PAY.DATA on z/VM. A member has only Records; its library or physical file has the rest.
type File struct {
	Recfm          string // F, FB, FBA, V, VB, U and so on
	Lrecl, Blksize int    // as the host counts them
	Dsorg          string // PO, VSAM or GDG; empty for a sequential data set
	Records        [][]byte
	Bytes          []byte // of a byte stream
	Migrated       bool
	// Source is for IBM i, where each record then starts with 12 digits.
	Source bool
	CCSID  int
}

// Fault spoils one command.
type Fault struct {
	// On matches the command's line. Skip is how many matches go unharmed first.
	On   string
	Skip int
	// Reply is given in place of carrying the command out. Lines are parted by \n.
	Reply string
	// Final is given in place of the last reply to a command that is carried out. After 4xx or 5xx an upload is kept in part.
	Final string
	// HangUp closes the control connection: Before the command is carried out, or After it, in place of the last reply.
	HangUp When
	// Mangle changes the bytes of a transfer on their way, as a cut connection or a lossy host would.
	Mangle func([]byte) []byte
	// Reset ends the data connection with a reset, after the mangled bytes of a download or the first of an upload.
	Reset bool
	// Stall withholds the last reply.
	Stall bool
}

// When says when a Fault hangs up.
type When int

// The moments.
const (
	Before When = iota + 1
	After
)

// Options are what a site can set. The zero value is a usual site.
type Options struct {
	// TLS offers AUTH TLS. NeedsCertificate asks for the client's, and NeverResumes refuses each data connection as not reused.
	TLS, NeedsCertificate, NeverResumes bool
	// NoEPSV leaves only PASV, whose reply names an address behind NAT.
	NoEPSV bool
	// Greeting replaces the system's own.
	Greeting string
	// StartInUNIX is for z/OS, as are NoRecall and JESLevelOne.
	StartInUNIX, NoRecall, JESLevelOne bool
	// JobPolls is how often a job is listed before it has ended.
	JobPolls int
}

// Host is a running server.
type Host struct {
	Options
	// CA, Cert and Key are the files of its TLS. The last two serve a client too.
	CA, Cert, Key string

	system   System
	listener net.Listener
	tls      *tls.Config
	serving  sync.WaitGroup

	// mu is held by a connection, except while it waits for its client.
	mu       sync.Mutex
	conns    map[net.Conn]bool
	files    map[string]File
	faults   []*Fault
	commands []string
	jobs     []*Job
}

// Start runs a host until the test ends.
func Start(t testing.TB, system System) *Host { return StartWith(t, system, Options{}) }

// StartWith is Start with a site's settings.
func StartWith(t testing.TB, system System, options Options) *Host {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	h := &Host{Options: options, system: system, listener: listener, conns: map[net.Conn]bool{}, files: map[string]File{}}
	if h.TLS {
		h.CA, h.Cert, h.Key = linetest.TLSFiles(t)
		pair, err := tls.LoadX509KeyPair(h.Cert, h.Key)
		if err != nil {
			t.Fatal(err)
		}
		h.tls = &tls.Config{Certificates: []tls.Certificate{pair}, MinVersion: tls.VersionTLS12}
		if h.NeedsCertificate {
			h.tls.ClientAuth = tls.RequireAnyClientCert
		}
	}
	h.serving.Go(h.accept)
	t.Cleanup(func() {
		_ = listener.Close()
		h.HangUp()
		h.serving.Wait()
	})
	return h
}

func (h *Host) accept() {
	for {
		conn, err := h.listener.Accept()
		if err != nil {
			return
		}
		h.mu.Lock()
		h.conns[conn] = true
		h.mu.Unlock()
		h.serving.Go(func() { h.serve(conn) })
	}
}

// HangUp closes every connection.
func (h *Host) HangUp() {
	h.mu.Lock()
	defer h.mu.Unlock()
	for conn := range h.conns {
		_ = conn.Close()
	}
}

// Address is HOST:PORT.
func (h *Host) Address() string { return h.listener.Addr().String() }

// URL names the user, and takes options such as "system=zos".
func (h *Host) URL(options ...string) string {
	scheme := "ftp"
	if h.TLS {
		scheme, options = "ftps", append(options, "ca="+h.CA)
	}
	return strings.TrimSuffix(scheme+"://"+User+"@"+h.Address()+"?"+strings.Join(options, "&"), "?")
}

// Plant stores a file.
func (h *Host) Plant(name string, file File) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.files[name] = file
}

// Erase removes a file with its members.
func (h *Host) Erase(name string) {
	h.mu.Lock()
	defer h.mu.Unlock()
	eraseWhole(h.files, name)
}

func eraseWhole(files map[string]File, name string) {
	maps.DeleteFunc(files, func(key string, _ File) bool { return key == name || strings.HasPrefix(key, name+"(") })
}

// Stored returns a file, and whether there is one.
func (h *Host) Stored(name string) (File, bool) {
	h.mu.Lock()
	defer h.mu.Unlock()
	file, exists := h.files[name]
	return file, exists
}

// Names returns those of all that is stored, sorted.
func (h *Host) Names() []string {
	h.mu.Lock()
	defer h.mu.Unlock()
	return slices.Sorted(maps.Keys(h.files))
}

// Commands returns the lines that have come since it was last called.
func (h *Host) Commands() []string {
	h.mu.Lock()
	defer h.mu.Unlock()
	commands := h.commands
	h.commands = nil
	return commands
}

// Inject replaces the faults that are waiting. Each happens once.
func (h *Host) Inject(faults ...Fault) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.faults = nil
	for _, fault := range faults {
		h.faults = append(h.faults, &fault)
	}
}

// Waiting returns how many faults have not happened.
func (h *Host) Waiting() int {
	h.mu.Lock()
	defer h.mu.Unlock()
	return len(h.faults)
}

func (h *Host) faultFor(line string) Fault {
	for i, fault := range h.faults {
		if !regexp.MustCompile(fault.On).MatchString(line) {
			continue
		} else if fault.Skip--; fault.Skip < 0 {
			h.faults = slices.Delete(h.faults, i, i+1)
			return *fault
		}
	}
	return Fault{}
}

func membersOf(files map[string]File, name string) (members []string) {
	for _, key := range slices.Sorted(maps.Keys(files)) {
		if member, is := strings.CutPrefix(key, name+"("); is {
			members = append(members, strings.TrimSuffix(member, ")"))
		}
	}
	return members
}
