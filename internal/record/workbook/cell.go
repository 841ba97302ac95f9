package workbook

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// Kind is what a cell holds.
type Kind int

// The kinds. The text of a Date is as in ISO 8601, and that of a Broken cell says what is wrong.
const (
	Text Kind = iota
	Number
	Date
	Broken
)

// Cell is a value. The text of a Number is as it was saved, with the noise of binary fractions.
type Cell struct {
	Kind Kind
	Text string
	// format is dateFormat, a row of zeros such as 000.00, or empty.
	format string
}

const dateFormat = "date"

// builtInFormat follows 18.8.30, with the formats of Thai and East Asian dates.
func builtInFormat(id int) string {
	switch {
	case id == 2:
		return "0.00"
	case id >= 14 && id <= 22, id >= 27 && id <= 36, id >= 45 && id <= 47, id >= 50 && id <= 58, id >= 71 && id <= 81:
		return "d"
	}
	return ""
}

var (
	decoration = regexp.MustCompile(`(?i)"[^"]*"|[\\_*].|\[[^\]]*\]|general|E[+-]`)
	zeros      = regexp.MustCompile(`^0{1,40}(\.0{1,40})?$`)
)

func simplified(format string) string {
	if strings.ContainsAny(strings.ToLower(decoration.ReplaceAllString(format, "")), "ymdhsวดป") {
		return dateFormat
	} else if zeros.MatchString(format) {
		return format
	}
	return ""
}

// dateCell counts days as Excel does, for which 1900 was a leap year.
func dateCell(serial string, from1904 bool) Cell {
	const lastDay, secondsInDay, firstOfMarch = 2958465, 86400, 61
	days, err := strconv.ParseFloat(serial, 64)
	if err != nil || !(days >= 0 && days <= lastDay) {
		return Cell{Kind: Broken, Text: fmt.Sprintf("the cell has the format of a date, and %.30s is none", serial)}
	}
	epoch, form := time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC), time.DateTime
	if from1904 {
		epoch = time.Date(1904, 1, 1, 0, 0, 0, 0, time.UTC)
	} else if days < firstOfMarch {
		epoch = epoch.AddDate(0, 0, 1)
	}
	seconds := int64(math.Round(days * secondsInDay))
	if seconds < secondsInDay {
		form = time.TimeOnly
	} else if seconds%secondsInDay == 0 {
		form = time.DateOnly
	}
	return Cell{Kind: Date, Text: time.Unix(epoch.Unix()+seconds, 0).UTC().Format(form)}
}

// Decimal returns a Number to the 15 digits that a spreadsheet shows of it. One that is longer has lost its last digits there.
func (c Cell) Decimal() (string, error) {
	x, err := strconv.ParseFloat(c.Text, 64)
	if err != nil || math.IsNaN(x) {
		return "", fmt.Errorf("%.40q is no number", c.Text)
	} else if math.Abs(x) >= math.Pow10(exactDigits) {
		return "", fmt.Errorf("%.40s has more than the %d digits that a cell keeps; give the column the format Text", c.Text, exactDigits)
	}
	x, err = strconv.ParseFloat(strconv.FormatFloat(x, 'e', exactDigits-1, 64), 64)
	return strconv.FormatFloat(x, 'f', -1, 64), err
}

// Shown is Decimal with the zeros that a format such as 00000 adds.
func (c Cell) Shown() (string, error) {
	text, err := c.Decimal()
	unsigned := strings.TrimPrefix(text, "-")
	whole, decimals, _ := strings.Cut(unsigned, ".")
	wholeZeros, decimalZeros, _ := strings.Cut(c.format, ".")
	whole, decimals = wholeZeros[min(len(whole), len(wholeZeros)):]+whole, decimals+decimalZeros[min(len(decimals), len(decimalZeros)):]
	return text[:len(text)-len(unsigned)] + strings.TrimSuffix(whole+"."+decimals, "."), err
}
