package main

import (
	"github.com/spf13/cobra"

	"xfer/internal/transfer"
	"xfer/internal/transfer/convert"
)

func newConvertCommand(app *app) *cobra.Command {
	var o convert.Options
	cmd := &cobra.Command{
		Use:   "convert [FILE] [--from PAGE] [--to PAGE] [-o FILE]",
		Short: "Translate a file between code pages, or between lines and records",
		Long: `Translates FILE, or standard input, with no host involved.

With no record flag it acts like iconv: every character is translated, line ends too.
With --recfm, --lrecl, --framing, --overflow or --text it does what a transfer does: the side
that is in an EBCDIC page has records, and the other has lines.

The file named by -o is replaced only when all has gone well, so it may be FILE itself.`,
		Example: `  xfer convert old.txt --from kaset --to utf-8 -o new.txt
  xfer convert EMP.rpg --to 838 --recfm F --lrecl 80 -o EMP.fb80
  xfer convert TRAN.dat --from 037 --recfm F --lrecl 350
  xfer convert TRAN.dat --from 037 --layout TRAN.cpy --where 'TRAN-AMT < 0' -o refunds.csv`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			if o.Asked, err = requestFromFlags(cmd.Flags(), ""); err != nil {
				return err
			}
			o.Input, o.Pages = append(args, "-")[0], app.pages
			notes, err := convert.File(cmd.Context(), o, cmd.InOrStdin(), cmd.OutOrStdout())
			for _, note := range notes {
				cmd.PrintErrln(printable(note))
			}
			return err
		},
	}
	set := cmd.Flags()
	set.StringVarP(&o.From, "from", "f", "", "the `PAGE` that the file is in (default: detect a PC encoding)")
	set.StringVarP(&o.To, "to", "t", "", "the `PAGE` to write (default utf-8)")
	set.StringVarP(&o.Output, "output", "o", "-", "write to `FILE`; - is standard output")
	set.BoolVar(&o.Unpack, "unpack", false, "FILE has records and the result has lines, whatever the pages")
	addOptionFlags(cmd, app, transfer.Convert)
	completeWith(cmd, "from", completePageNames(app))
	completeWith(cmd, "to", completePageNames(app))
	return cmd
}
