package main

import (
	"bufio"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"xfer/internal/base/stream"
	"xfer/internal/base/trace"
	"xfer/internal/connect"
	"xfer/internal/irma"
)

// irmaAnswer is a line of irma --json.
type irmaAnswer struct {
	Bytes irma.Registers `json:"bytes"`
}

func newIRMACommand(app *app) *cobra.Command {
	s := &scriptCommand{app: app}
	cmd := &cobra.Command{
		Use:   "irma [N [BYTE...]]",
		Short: "Give commands to the IRMA card of a 3278",
		Long: `Logs on as xfer script does, gives the card a command, and prints the four bytes that it answers with.
N is 0 to 14, in decimal. Up to three bytes follow, in hex.

With no command, it reads one from each line of standard input and answers at once, so that a program can
work the screen through two pipes. It logs off at the end of the input, or at the first bad command.`,
		Example: `  xfer irma 14 --host prod
  printf '4 00 00 18\n2\n' | xfer irma --host prod`,
		RunE: func(cmd *cobra.Command, args []string) error {
			in := stream.Guard(cmd.Context(), cmd.InOrStdin())
			if command := strings.Join(args, " "); command != "" && command != "-" {
				if _, err := irma.ParseRegisters(command); err != nil {
					return err
				}
				in = strings.NewReader(command)
			}
			return s.at3278(cmd, false, func(_ connect.Target, session *irma.Session, _ *trace.Log) error {
				return serveCard(session.Card(), in, cmd.OutOrStdout(), s.flags.json)
			})
		},
	}
	s.flags.register(cmd, app)
	cmd.Flag("json").Usage = "print each answer as a JSON object"
	cmd.Flags().String("codepage", "", "the `PAGE` of the host's screens (default: the host's setting, else 037)")
	completeWith(cmd, "codepage", completePageNames(app))
	return cmd
}

func serveCard(card *irma.Card, in io.Reader, out io.Writer, asJSON bool) error {
	lines := bufio.NewScanner(in)
	for number := 1; lines.Scan(); number++ {
		line := strings.Trim(lines.Text(), "\uFEFF\x1A \t")
		if line == "" {
			continue
		}
		r, err := irma.ParseRegisters(line)
		if err == nil {
			r, err = card.Execute(r)
		}
		if err == nil && asJSON {
			err = writeJSON(out, irmaAnswer{r})
		} else if err == nil {
			_, err = fmt.Fprintln(out, r)
		}
		if err != nil {
			return fmt.Errorf("command %d: %w", number, err)
		}
	}
	if err := lines.Err(); err != nil {
		return fmt.Errorf("read the commands: %w", err)
	}
	return nil
}
