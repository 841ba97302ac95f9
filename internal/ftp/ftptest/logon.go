package ftptest

import (
	"bufio"
	"cmp"
	"crypto/tls"
	"fmt"
	"io"
	"net"
	"strings"
)

// logon is one control connection. Its commands return their last reply.
type logon struct {
	*Host
	conn  net.Conn
	in    *bufio.Reader
	fault Fault

	user                 string
	loggedOn, protected  bool
	representation, mode string
	passive              *net.TCPListener
	renameFrom           string
	site                 map[string]string
	prefix               string
	qtemp                map[string]File
}

var greetings = map[System]string{
	ZOS:   "220-FTPD1 IBM FTP CS V2R5 at TESTHOST, 09:00:00 on 2026-01-05.\n220 Connection will close if idle for more than 5 minutes.",
	IBMi:  "220-QTCP at TESTHOST.\n220 Connection will close if idle more than 5 minutes.",
	VM:    "220-FTPSERVE IBM VM Level 530 at TESTHOST, 09:00:00\n220 Connection will close if idle for more than 5 minutes.",
	MVS38: "220 MVS 3.8j FTPD Server",
	Plain: "220 Ready.",
}

var systemTypes = map[System]string{
	ZOS:   "215 MVS is the operating system of this server. FTP Server is running on z/OS.",
	IBMi:  `215  OS/400 is the remote operating system. The TCP/IP version is "V7R3M0".`,
	VM:    "215-z/VM Version 5 Release 3.0\n215 VM is the operating system of this server.",
	MVS38: "215 MVS is the operating system of this server. FTP Server is running on MVS.",
	Plain: "215 UNIX Type: L8",
}

func (h *Host) serve(conn net.Conn) {
	l := &logon{
		Host: h, conn: conn, in: bufio.NewReader(conn), representation: "A", mode: "S",
		site: map[string]string{}, qtemp: map[string]File{}, prefix: User + ".",
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	defer func() {
		l.closePassive()
		_ = conn.Close()
		delete(h.conns, conn)
	}()
	for l.say(cmp.Or(h.Greeting, greetings[h.system])); l.next(); {
	}
}

// waiting lets the other connections and the test go on.
func (l *logon) waiting(wait func()) {
	l.mu.Unlock()
	defer l.mu.Lock()
	wait()
}

func (l *logon) say(reply string) {
	if reply != "" {
		_, _ = io.WriteString(l.conn, strings.ReplaceAll(reply, "\n", "\r\n")+"\r\n")
	}
}

func (l *logon) next() (more bool) {
	var line string
	var err error
	if l.waiting(func() { line, err = l.in.ReadString('\n') }); err != nil {
		return false
	}
	line = strings.TrimRight(line, "\r\n")
	l.commands, l.fault = append(l.commands, line), l.faultFor(line)
	verb, argument, _ := strings.Cut(line, " ")
	reply := l.fault.Reply
	if l.fault.HangUp == Before {
		return false
	} else if reply == "" {
		reply = cmp.Or(l.fault.Final, l.carryOut(strings.ToUpper(verb), argument))
	}
	if l.fault.HangUp == After {
		return false
	} else if !l.fault.Stall {
		l.say(reply)
	}
	return !strings.HasPrefix(reply, "421") && !strings.HasPrefix(reply, "221")
}

func (l *logon) carryOut(verb, argument string) string {
	switch {
	case verb == "QUIT":
		return "221 Quit command received. Goodbye."
	case verb == "AUTH" && l.TLS:
		l.say("234 Security environment established - ready for negotiation")
		l.conn = tls.Server(l.conn, l.tls)
		l.in = bufio.NewReader(l.conn)
		return ""
	case verb == "USER":
		l.user = argument
		return "331 Send password please."
	case verb == "PASS":
		return l.checkPassword(argument)
	case !l.loggedOn:
		return "530 You must first login with USER and PASS."
	}
	if reply := l.set(verb, strings.ToUpper(argument)); reply != "" {
		return reply
	}
	switch isStream := strings.HasPrefix(argument, "/") && !strings.HasPrefix(argument, "/QSYS.LIB"); {
	case l.system == Plain, isStream:
		return l.onStream(verb, argument)
	case l.system == IBMi:
		return l.onIBMi(verb, strings.ToUpper(argument))
	case l.system == VM:
		return l.onVM(verb, strings.ToUpper(argument))
	case l.site["FILETYPE"] == "JES" && verb != "SITE":
		return l.onJES(verb, argument)
	}
	return l.onMVS(verb, strings.ToUpper(argument))
}

func (l *logon) checkPassword(password string) string {
	switch l.loggedOn = strings.EqualFold(l.user, User) && password == Password; {
	case !l.loggedOn:
		return "530 PASS command failed"
	case l.StartInUNIX:
		return `230 ALICE is logged on.  Working directory is "/u/alice".`
	case l.system == ZOS, l.system == MVS38:
		return `230 ALICE is logged on.  Working directory is "ALICE.".`
	}
	return "230 ALICE logged on."
}

// set serves the commands that all systems share.
func (l *logon) set(verb, argument string) string {
	switch verb {
	case "SYST":
		return systemTypes[l.system]
	case "NOOP":
		return "200 OK"
	case "PBSZ":
		return "200 Protection buffer size accepted"
	case "PROT":
		l.protected = argument == "P"
		return "200 Data connection protection set"
	case "TYPE":
		if argument == "E" && l.system == Plain || argument != "E" && l.mode == "B" {
			return "504 TYPE " + argument + " is not available"
		}
		l.representation = argument
		return "200 Representation type is " + argument
	case "MODE":
		if argument != "S" && (l.system != ZOS || l.representation != "E") {
			return "504 MODE " + argument + " is not available"
		}
		l.mode = argument
		return "200 Data transfer mode is " + argument
	case "EPSV", "PASV":
		return l.listen(verb)
	}
	return ""
}

func unknown(verb string) string { return fmt.Sprintf("500 unknown command %s", verb) }

// rename serves RNFR and RNTO where a rename never replaces. A refused RNFR leaves an earlier one pending, as on z/OS.
func (l *logon) rename(files map[string]File, verb, name string) string {
	_, exists := files[name]
	from := l.renameFrom
	switch {
	case verb == "RNFR" && !exists:
		return "550 RNFR fails: " + name + " does not exist."
	case verb == "RNFR":
		l.renameFrom = name
		return "350 RNFR accepted. Please supply new name for RNTO."
	case from == "":
		return "503 RNTO must follow RNFR."
	}
	if l.renameFrom = ""; exists && !strings.HasPrefix(name, "/") && l.system != Plain {
		return "550 Rename fails: " + name + " already exists."
	}
	files[name] = files[from]
	delete(files, from)
	return "250 " + from + " renamed to " + name
}
