package main

import (
	"fmt"
	"io"
	"strings"
	"unicode"

	"github.com/spf13/cobra"

	"xfer/internal/base/fault"
	"xfer/internal/codepage"
)

// pageInfo is a line of `xfer codepages --json`.
type pageInfo struct {
	Name        string   `json:"name"`
	Kind        string   `json:"kind"`
	Description string   `json:"description"`
	Aliases     []string `json:"aliases"`
	// CodePoints has an entry for each byte, -1 where it is unassigned. Only a named page has it.
	CodePoints []rune `json:"code_points,omitempty"`
}

func newCodepagesCommand(app *app) *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "codepages [PAGE]",
		Short: "List the code pages, or chart one",
		Long: `Lists the names that --codepage, --encoding, --from and --to take, a site's own included.
Case and punctuation do not matter, and a number may have IBM or CP before it.`,
		Example:           "  xfer codepages\n  xfer codepages 838",
		Args:              cobra.MaximumNArgs(1),
		ValidArgsFunction: completePageNames(app),
		RunE: func(cmd *cobra.Command, args []string) error {
			pages, err := app.pages()
			if err != nil {
				return err
			}
			if len(args) == 0 {
				return listPages(cmd.OutOrStdout(), pages.Pages(), asJSON)
			}
			page, err := pages.Lookup(args[0])
			if err != nil {
				return err
			}
			return chartPage(cmd.OutOrStdout(), page, asJSON)
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print one JSON object for each page")
	return cmd
}

func describePage(page *codepage.Page) pageInfo {
	info := pageInfo{Name: page.Name(), Kind: "pc", Description: page.Description(), Aliases: append([]string{}, page.Aliases()...)}
	switch {
	case page.IsSite():
		info.Kind = "site"
	case page.IsEBCDIC():
		info.Kind = "host"
	case !page.IsSingleByte():
		info.Kind = "unicode"
	}
	return info
}

func listPages(out io.Writer, pages []*codepage.Page, asJSON bool) error {
	infos, rows := make([]pageInfo, len(pages)), [][]string{{"NAME", "KIND", "DESCRIPTION"}}
	for i, page := range pages {
		infos[i] = describePage(page)
		description := page.Description()
		if aliases := page.Aliases(); len(aliases) > 0 {
			description += " (also " + strings.Join(aliases, ", ") + ")"
		}
		rows = append(rows, []string{page.Name(), infos[i].Kind, description})
	}
	if asJSON {
		return writeJSON(out, infos...)
	}
	return printTable(out, rows)
}

func chartPage(out io.Writer, page *codepage.Page, asJSON bool) error {
	if !page.IsSingleByte() {
		return fault.Input.Errorf("%s has no chart, since its characters take several bytes", page)
	}
	info := describePage(page)
	var chart strings.Builder
	fmt.Fprintf(&chart, "%s: %s\n\n    0  1  2  3  4  5  6  7  8  9  A  B  C  D  E  F", printable(info.Name), info.Description)
	for b := range 256 {
		if b%16 == 0 {
			fmt.Fprintf(&chart, "\n%Xx", b/16)
		}
		r, assigned := page.DecodeByte(byte(b))
		cell := string(r)
		switch {
		case !assigned:
			r, cell = -1, " "
		case unicode.Is(unicode.Mn, r):
			cell = "◌" + cell
		case r == ' ':
			cell = "␣"
		case !unicode.IsPrint(r):
			cell = "░"
		}
		info.CodePoints = append(info.CodePoints, r)
		chart.WriteString("  " + cell)
	}
	if asJSON {
		return writeJSON(out, info)
	}
	_, err := fmt.Fprintf(out, "%s\n\n␣ is the blank; ░ is a control or another invisible character.\n", chart.String())
	return err
}
