package deck

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"xfer/internal/deck/card"
)

// The digits that the IBM's 4-byte numbers are sure to hold.
const (
	realDigits    = 7
	integerDigits = 9
)

// job is a deck without its monitor cards.
type job struct {
	name         string
	source, data []card.Card
	// units says which NEAC units are no tapes.
	units map[int]card.Device
	// options go on the OPTION card.
	options []string
	seenID  bool
	log     *card.Log
}

// monitorKeyword is empty for a card that is no monitor card.
func monitorKeyword(c card.Card) string {
	if c.At(1) != '*' || c.At(2) == ' ' {
		return ""
	}
	text := string(c.Columns(2, card.TextWidth))
	return text[:max(1, strings.IndexAny(text+" ", " ,"))]
}

func isEOF(c card.Card) bool {
	return c.At(1) == '1' && string(c.Columns(1, 4)) == "1EOF" && c.At(5) == ' '
}

func split(cards []card.Card, language Language, log *card.Log) *job {
	j := &job{units: map[int]card.Device{2: card.Reader, 3: card.Printer}, options: []string{"LINK"}, log: log}
	if end := slices.IndexFunc(cards, isEOF); end >= 0 {
		log.Converted(cards[end].Number, "F1", "1EOF is left out")
		j.refuseAll(cards[end+1:], "F1", "this card follows 1EOF, and is left out; convert each job by itself")
		cards = cards[:end]
	}
	if language == COBOL {
		cards = j.takeCOBOL(cards)
	} else {
		j.source = make([]card.Card, 0, len(cards))
	}
	for i := 0; i < len(cards); i++ {
		keyword := monitorKeyword(cards[i])
		switch {
		case keyword == "DATA":
			log.Converted(cards[i].Number, "M", "*DATA is replaced by the cards that link and run the program")
			j.takeData(cards[i+1:])
			return j
		case keyword != "":
			j.takeMonitor(cards[i], keyword)
		case language == COBOL:
			j.takeData(cards[i:])
			return j
		default:
			j.source = append(j.source, cards[i])
		}
	}
	return j
}

func (j *job) refuseAll(cards []card.Card, rule, message string) {
	for _, c := range cards {
		if len(c.Text) > 0 {
			j.log.Error(c.Number, rule, "%s", message)
		}
	}
}

func (j *job) takeData(cards []card.Card) {
	end := slices.IndexFunc(cards, func(c card.Card) bool {
		return slices.Contains([]string{"ENDDATA", "ENDATA", "ENDRUN", "JOBID"}, monitorKeyword(c))
	})
	if j.data = cards; end < 0 {
		return
	}
	j.data = cards[:end]
	for i, c := range cards[end:] {
		if keyword := monitorKeyword(c); keyword != "" {
			j.takeMonitor(c, keyword)
		} else {
			j.refuseAll(cards[end+i:][:1], "M", "this card follows the end of the data, and is left out; move it before *ENDDATA")
		}
	}
}

// takeCOBOL takes the source and the groups around it, and returns the cards that are left.
func (j *job) takeCOBOL(cards []card.Card) []card.Card {
	start := max(0, slices.IndexFunc(cards, startsCOBOL))
	for _, c := range cards[:start] {
		if keyword := monitorKeyword(c); keyword != "" {
			j.takeMonitor(c, keyword)
		} else if len(c.Text) > 0 && c.At(7) != '*' {
			j.log.Converted(c.Number, "C2", "this monitor card is replaced by the IBM's control cards")
		}
	}
	cards = cards[start:]
	end := slices.IndexFunc(cards, func(c card.Card) bool {
		return slices.Contains(c.Text, 'V') &&
			strings.TrimLeft(strings.Trim(strings.ReplaceAll(c.Trimmed(), " ", ""), "."), "0123456789") == "ENDCONV"
	})
	if end < 0 {
		if j.source = cards; len(cards) > 0 {
			j.log.Error(cards[len(cards)-1].Number, "C12", "there is no END CONV, so all is taken for source; add one after the PROCEDURE DIVISION")
		}
		return nil
	}
	j.source, cards = cards[:end], cards[end:]
	for first := true; len(cards) > 0; first, cards = false, cards[1:] {
		text := strings.ReplaceAll(cards[0].Trimmed(), " ", "")
		if !first && !objectCard.MatchString(text) && !strings.HasPrefix(text, "1HDR") {
			break
		}
		if j.log.Converted(cards[0].Number, "C12",
			"this card is replaced by the cards that link and run the program"); strings.HasPrefix(text, "1HDR") {
			return cards[1:]
		}
	}
	return cards
}

var (
	objectCard     = regexp.MustCompile(`^OBJECTA?\d+$`)
	unitsOption    = regexp.MustCompile(`^IO(\d\d)(\d\d)(\d\d)?$`)
	numberedOption = regexp.MustCompile(`^([MFI])(\d+)$`)
)

func (j *job) takeMonitor(c card.Card, keyword string) {
	switch keyword {
	case "JOBID", "ALTER":
		if keyword == "JOBID" && j.seenID {
			j.log.Error(c.Number, "M", "a second job starts here; convert each job by itself")
			return
		}
		j.seenID = j.seenID || keyword == "JOBID"
		j.log.Converted(c.Number, "M", "*%s is replaced by the IBM's control cards", keyword)
		for _, option := range strings.FieldsFunc(c.Trimmed()[1+len(keyword):], func(r rune) bool { return r == ',' || r == ' ' }) {
			j.takeOption(c.Number, option)
		}
	case "DUMP":
		j.addOption("DUMP")
		j.log.Converted(c.Number, "M", "*DUMP becomes the option DUMP, which dumps only if the job fails")
	case "SCREEN", "DIAG", "ENDDATA", "ENDATA", "ENDRUN":
		j.log.Converted(c.Number, "M", "*%s is left out", keyword)
	case "BINARY", "GET":
		j.log.Error(c.Number, "M", "*%s is left out: NEAC object code cannot run on the IBM; add that routine's source to the deck", keyword)
	default:
		j.log.Error(c.Number, "M", "*%.20s is no known monitor card, and is left out; a comment needs a blank after the asterisk", keyword)
	}
}

func (j *job) addOption(option string) {
	if !slices.Contains(j.options, option) {
		j.options = append(j.options, option)
	}
}

func (j *job) takeOption(number int, option string) {
	units, numbered := unitsOption.FindStringSubmatch(option), numberedOption.FindStringSubmatch(option)
	switch {
	case option[0] == '*':
		j.name = option[1:]
	case units != nil:
		j.units = map[int]card.Device{}
		for i, device := range []card.Device{card.Reader, card.Printer, card.Punch} {
			if unit, _ := strconv.Atoi(units[i+1]); unit > 0 && j.units[unit] == "" {
				j.units[unit] = device
			}
		}
	case numbered != nil:
		if digits, _ := strconv.Atoi(numbered[2]); numbered[1] == "F" && digits > realDigits {
			j.log.Error(number, "M", "%s asks for more than the %d digits of the IBM's REAL; use DOUBLE PRECISION where they matter",
				option, realDigits)
		} else if numbered[1] == "I" && digits > integerDigits {
			j.log.Error(number, "M", "%s asks for more than the %d digits of the IBM's INTEGER; check the largest values", option, integerDigits)
		}
	case option == "LIST", option == "NOLIST":
		j.addOption(option)
	case option == "PUNCH":
		j.addOption("DECK")
	case option == "SAVE", option == "TAPEIP":
		j.log.Error(number, "M", "the option %s is left out; ask the site how it keeps programs, and reads them from tape", option)
	default:
		j.log.Error(number, "M", "the option %.20s is not known, and is left out", option)
	}
}
