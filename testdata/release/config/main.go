// This program uses each name that package config exported at the first release. It must compile unchanged.
package main

import (
	"context"
	"fmt"
	"os"
	"reflect"
	"time"

	"github.com/spf13/pflag"
	"go.yaml.in/yaml/v3"

	"xfer/config"
)

// The signatures.
var (
	_ func(string) (*config.Config, error)                                      = config.Load
	_ func(string, *pflag.FlagSet) (*config.Config, error)                      = config.LoadWithFlags
	_ func(*config.Config, string) (config.Host, error)                         = (*config.Config).Host
	_ func(*config.Config) []string                                             = (*config.Config).HostNames
	_ func() config.Deck                                                        = config.DefaultDeck
	_ func(config.Deck, string, string) error                                   = config.Deck.SetUnit
	_ func(string) (config.Endpoint, error)                                     = config.ParseEndpoint
	_ func(config.Endpoint) string                                              = config.Endpoint.String
	_ func(config.Host) bool                                                    = config.Host.Foreign
	_ func(config.Host) bool                                                    = config.Host.Is3270
	_ func(config.Host) bool                                                    = config.Host.IsURL
	_ func(config.Host, context.Context, config.Prompt) (string, error)         = config.Host.Password
	_ func(config.Host, context.Context, string, config.Prompt) (string, error) = config.Host.ProfilePassword
	_ func(config.HostQueue) config.HostQueue                                   = config.HostQueue.WithDefaults
	_ func(config.Scheme) bool                                                  = config.Scheme.Is3270
	_ func(config.Script) bool                                                  = config.Script.IsZero
	_ func(config.Server, string) (config.Endpoint, error)                      = config.Server.ParseEndpoint
	_ func(*config.Submit, *yaml.Node) error                                    = (*config.Submit).UnmarshalYAML
)

// The types that == compares.
var (
	_ map[config.CodeTable]bool
	_ map[config.Cue]bool
	_ map[config.DeckDevice]bool
	_ map[config.Endpoint]bool
	_ map[config.HostQueue]bool
	_ map[config.IndFile]bool
	_ map[config.Port]bool
	_ map[config.Submit]bool
)

func main() {
	literals()
	functions()
	for _, name := range []string{"example.yaml", "example-xferd.yaml", "other-keys.yaml"} {
		settings := must(config.Load(name))
		show(name, settings)
		for _, hostName := range settings.HostNames() {
			host := must(settings.Host(hostName))
			show(name+" "+hostName, host)
			fmt.Println(name, hostName, host.Foreign(), host.Is3270(), host.IsURL(), host.Script.IsZero(), host.Ports[0].Endpoint.String())
		}
	}
}

// literals fills each field from a variable, since a constant would also fit a field whose type has changed.
func literals() {
	s, n, yes, d, list := "s", 1, true, time.Second, []string{"s"}
	endpoint := config.Endpoint{
		Scheme: config.TCP, Address: s, Baud: n, Bits: n, Parity: s, Stop: n, CA: s, Cert: s, Key: s, Mode: s, CRC: s, Dialogue: s, Wire: s,
		Retries: n, Timeout: d, Noise: float64(n), System: s, Model: n, LU: s, Transfer: s, Buffer: n, Logon: s, StartTLS: s, Takeover: yes,
	}
	ports := []config.Port{{Processor: n, Number: n, CUU: s, Endpoint: endpoint}}
	steps := []config.Step{{Send: &s, Expect: s, Fail: list, Timeout: d}}
	show("Host", config.Host{
		Name: s, Ports: ports, Processor: n, User: s, Codepage: s,
		Script: config.Script{
			Logon: steps, Upload: steps, AfterUpload: steps, Download: steps, AfterDownload: steps, Logoff: steps,
			BeforeLogon: steps, AfterLogon: steps, Cues: []config.Cue{{When: s, Send: &s, Fail: s}}, Prompt: s,
		},
		Submit: config.Submit{Command: s, Expect: s},
		Queue:  config.HostQueue{Sessions: n, Attempts: n, Backoff: d, MaxBackoff: d, Linger: d},
		IndFile: config.IndFile{
			Program: s, PutOptions: s, GetOptions: s, Text: s, Table: s, RDW: yes, NoLookup: yes, Blksize: n, Space: s, Units: s,
		},
	})
	hooks := []config.Hook{{When: s, Run: list, Webhook: s, Timeout: d}}
	task := config.Task{Name: s, Host: s, Node: s, After: hooks, Options: config.TransferOptions{
		Mode: s, Codepage: s, Encoding: s, Recfm: s, Lrecl: s, RDW: yes, Overflow: s, Unmappable: s, LineEnd: s, Append: yes, Verify: yes,
		Records: s, Where: s, Columns: s, Layout: s, Format: s, Redefine: list, Filler: yes, Profile: s,
	}}
	device := config.DeckDevice{Address: s, Cobol: s}
	show("Config", config.Config{
		Path: s, DataDir: s, DefaultHost: s,
		CodeTables: map[string]config.CodeTable{s: {Upload: s, Download: s, Encoding: s}},
		Server:     config.Server{Ports: ports, MaxRecord: n, Retries: n, Timeout: d},
		Deck: config.Deck{
			Cards: list, Class: s, Fortran: s, Cobol: s, Units: map[int]int{n: n},
			Reader: device, Printer: device, Punch: device, Tape: device, TapeAddresses: list, NumberData: yes,
		},
		Daemon: config.Daemon{
			Listen: s, Database: s, Node: s, Retention: d, StopGrace: d, LogFormat: s, After: hooks,
			Schedules: []config.Schedule{{Task: task, Cron: s, Timezone: s, Download: s, Upload: s, To: s, Deadline: d}},
			Watches:   []config.Watch{{Task: task, Folder: s, Pattern: s, To: s, Settle: d, Sent: s, Failed: s, Generate: yes}},
		},
	})
	// A program may read these two from YAML of its own.
	var options config.TransferOptions
	check(yaml.Unmarshal([]byte("{line_end: crlf, lrecl: 80, redefine: [A]}"), &options))
	show("TransferOptions", options)
	var submit config.Submit
	check(yaml.Unmarshal([]byte("SUBMIT {name}"), &submit))
	show("Submit", submit)
}

func functions() {
	const cards string = config.DeckSource + config.DeckAssignments + config.DeckData
	fmt.Println(cards)
	schemes := [...]config.Scheme{config.Local, config.Serial, config.TCP, config.TLS, config.RFC2217, config.TN3270, config.TN3270S}
	for _, scheme := range schemes {
		fmt.Println(string(scheme), scheme.Is3270())
	}
	deck := config.DefaultDeck()
	fmt.Println("SetUnit", deck.SetUnit("2", "5") == nil, config.DefaultDeck().SetUnit("2", "x") == nil)
	show("DefaultDeck", deck)
	show("WithDefaults", config.HostQueue{}.WithDefaults())
	for _, url := range []string{"local:", "serial:COM3?baud=19200", "tcp://:4001?mode=classic", "tn3270s://mvs.example.org?system=tso"} {
		endpoint := must(config.ParseEndpoint(url))
		show(url, endpoint)
		fmt.Println(url, endpoint.String())
	}
	_, err := config.ParseEndpoint("tcp://:4001?baud=fast")
	fmt.Println("a bad URL is refused:", err != nil)
	show("Server.ParseEndpoint", must(config.Server{Retries: 3, Timeout: time.Minute}.ParseEndpoint("tcp://:4001")))

	flags := pflag.NewFlagSet("", pflag.ContinueOnError)
	flags.String("host", "", "")
	flags.String("user", "", "")
	check(flags.Parse([]string{"--host", "tcp://:4001", "--user", "BOB"}))
	chosen := must(must(config.LoadWithFlags("other-keys.yaml", flags)).Host(""))
	fmt.Println("LoadWithFlags", chosen.Name, chosen.User, chosen.IsURL())

	ctx, filed := context.Background(), must(must(config.Load("other-keys.yaml")).Host("noisy"))
	var prompt config.Prompt = func(context.Context, string) (string, error) { return "typed", nil }
	fmt.Println("Password", must(filed.Password(ctx, prompt)), must(chosen.Password(ctx, prompt)))
	fmt.Println("ProfilePassword", must(filed.ProfilePassword(ctx, "CLERKS", prompt)), must(chosen.ProfilePassword(ctx, "CLERKS", prompt)))
}

// show prints a line for each exported field that is set, so that a new field only adds lines.
func show[T any](path string, value T) { showValue(path, reflect.ValueOf(value)) }

func showValue(path string, v reflect.Value) {
	switch v.Kind() {
	case reflect.Pointer:
		if !v.IsNil() {
			showValue(path+"*", v.Elem())
		}
	case reflect.Struct:
		for _, field := range reflect.VisibleFields(v.Type()) {
			if field.IsExported() && !field.Anonymous {
				showValue(path+"."+field.Name, v.FieldByIndex(field.Index))
			}
		}
	case reflect.Slice, reflect.Map:
		for key, element := range v.Seq2() {
			showValue(fmt.Sprintf("%s[%v]", path, key), element)
		}
	default:
		if !v.IsZero() {
			fmt.Printf("%s = %v\n", path, v)
		}
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func check(err error) {
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}
