package deck

import (
	"strings"
	"testing"

	"xfer/internal/deck/card"
)

func TestTheCOBOLExample(t *testing.T) {
	convertWith(t, example(t, "STOCK.deck"), Options{Site: card.DefaultSite()}).errors().
		has("// JOB STOCK", "SOURCE-COMPUTER. IBM-370-138.", "OBJECT-COMPUTER. IBM-370-138.", "TO SYS007-UR-2501-S.", "TO SYS009-UR-1403-S.",
			"// ASSGN SYS007,X'00C'", "// ASSGN SYS009,X'00E'", "C01 IS", "!STANDARD", "!NEAC", "!END CONV",
			"!1HDR", "!OBJECTA", "'STOCK (COUNT * PRICE)'").
		prints("<PAGE>", " STOCK (COUNT * PRICE)", " RIBBONS       306.00", " CARD BOXES    480.00", " TOTAL         786.00")
}

// cobolDeck indents its parts to column 8.
func cobolDeck(environment, data, procedure string) string {
	text := "IDENTIFICATION DIVISION.\nPROGRAM-ID. A-LONG-NAME-1.\nENVIRONMENT DIVISION." + environment + "\nDATA DIVISION." + data +
		"\nPROCEDURE DIVISION." + procedure + "\nEND CONV"
	return strings.ReplaceAll(strings.ReplaceAll("\n"+text, "\n", "\n       "), "\n       -", "\n      -")
}

func TestRenamingCopiesTheDescription(t *testing.T) {
	deck := func(use string) string {
		return cobolDeck(`
INPUT-OUTPUT SECTION. FILE-CONTROL.
    SELECT OLD ASSIGN TO CARD-READER.
    SELECT KEPT-FILE RENAMING OLD ASSIGN TO TAPE-UNIT AB
        ACCESS MODE IS SEQUENTIAL.
I-O-CONTROL. APPLY 2 RWCS ON KEPT-FILE.`, `
FILE SECTION.
FD  OLD LABEL RECORDS ARE STANDARD.
01  REC.
    02 CODE PICTURE X(3).
    02 FILLER PICTURE X(77).`, `
    OPEN INPUT OLD OUTPUT KEPT-FILE. READ OLD AT END STOP RUN.
    MOVE CODE IN REC OF OLD TO CODE OF KEPT-FILE. WRITE REC.
    CLOSE OLD KEPT-FILE. OPEN INPUT KEPT-FILE.
    READ KEPT-FILE AT END STOP RUN. DISPLAY `+use+`.
    CLOSE KEPT-FILE. STOP RUN.`) + "\nXYZ"
	}
	convert(t, deck("CODE OF KEPT-FILE")).errors().
		has("// JOB ALONGNAM", "CLASS=S", "FD  KEPT-FILE LABEL RECORDS ARE STANDARD", "FD  OLD LABEL RECORDS ARE OMITTED", "SYS010-UT-2400-S",
			"// ASSGN SYS010,X'280'", "!RENAMING", "!I-O-CONTROL", "ACCESS MODE").prints("XYZ")
	convert(t, deck("CODE")).errors("19 C9")
}

func TestReservedNamesAndLiteralsOnFullCards(t *testing.T) {
	convert(t, cobolDeck("", `
WORKING-STORAGE SECTION.
77  DATE-X PICTURE 9 VALUE 7.
77  DATE PICTURE 9 VALUE 1.
77  TEXT PICTURE X(40) VALUE                      "DATE TEXT  A
-    "B ""C""".`, `
TEST SECTION.
TOP.
    ADD DATE DATE DATE DATE DATE DATE DATE DATE DATE DATE TO DA
-    TE. DISPLAY DATE, " ", DATE-X, ' DATE ', TEXT, '.'.
    STOP RUN.`)).errors().has("DATE-X2", "TEST-X SECTION", "TOP-X.", `!"DATE`).prints(`1 7 DATE DATE TEXT  A  B "C"                     .`)
}

func TestPagesByAMnemonicAndRecordsWithLevels(t *testing.T) {
	convert(t, cobolDeck(`
CONFIGURATION SECTION.
SPECIAL-NAMES. PAGE IS TOP, DECIMAL-POINT IS COMMA.
INPUT-OUTPUT SECTION. FILE-CONTROL. SELECT OUT ASSIGN PRINTER.`, `
FILE SECTION.
FD  OUT RECORD CONTAINS 4 CHARACTERS RECORDING MODE IS BCD
    LABEL RECORD IS OMITTED DATA RECORDS ARE A, B.
01  A. 02 A1 PICTURE XX. 02 A2. 03 A3 PICTURE XX.
01  B PICTURE X(4).
WORKING-STORAGE SECTION.
01  T. 02 E PICTURE X(4) OCCURS 2.`, `
    OPEN OUTPUT OUT. MOVE 'ONE TWO' TO T.
    WRITE B FROM E (2) BEFORE ADVANCING TOP.
    MOVE 'AB' TO A1. MOVE 'CD' TO A3. WRITE A BEFORE NEXT PAGE.
    WRITE A. CLOSE OUT. STOP RUN.`)).errors().has("C01 IS TOP-X", "CONTAINS 5", "MODE IS F", "ARE A-CC, B-CC").
		prints(" TWO <PAGE>", " ABCD<PAGE>", " ABCD")
}

func TestWhatCOBOLCannotKeepIsAnError(t *testing.T) {
	convert(t, cobolDeck(`
CONFIGURATION SECTION.
SPECIAL-NAMES. SENSE-SWITCH 1 IS S1 ON STATUS IS ONE.
INPUT-OUTPUT SECTION. FILE-CONTROL.
    SELECT A ASSIGN TO PAPER-TAPE-READER.
    SELECT B RENAMING NONE ASSIGN TO TAPE.
I-O-CONTROL. RERUN EVERY 5 RECORDS OF A.`, "", `
    DISPLAY "IT'S".
    ENTER EASYCODER.
    NOTE THAT THIS ISN'T CODE.`)).errors("5 C7", "7 C6", "8 C9", "9 C7", "12 C13", "13 C14").has("!SENSE", "!SPECIAL-NAMES", "!RERUN")
	convert(t, strings.TrimSuffix(cobolDeck("", "", ""), "\n       END CONV")).errors("5 C12")
}

func TestACardThatIsCopiedWholeGetsNoNumber(t *testing.T) {
	deck := func(use string) string {
		return cobolDeck(`
INPUT-OUTPUT SECTION. FILE-CONTROL.
    SELECT CARDS ASSIGN TO CARD-READER.`, `
FILE SECTION.
FD  CARDS.
01  REC.
    02 PART PICTURE X(3).
    02 FILLER PICTURE X(77).
WORKING-STORAGE SECTION.
01  COPIED PICTURE X(80).`, `
    OPEN INPUT CARDS.
    READ CARDS `+use+`.
    DISPLAY COPIED. CLOSE CARDS. STOP RUN.`) + "\nXYZ"
	}
	convert(t, deck("AT END STOP RUN. MOVE REC TO COPIED")).errors().prints("XYZ")
	convert(t, deck("RECORD INTO COPIED AT END STOP RUN")).errors().prints("XYZ")
	if c := convert(t, deck("AT END STOP RUN. MOVE PART OF REC TO COPIED")); c.data[0][72:] == "        " {
		t.Errorf("a card whose end nothing reads has no number: %q", c.data[0])
	}
}

func TestALessThanFromAn029IsNotTurnedIntoAParenthesis(t *testing.T) {
	deck := cobolDeck("", "\nWORKING-STORAGE SECTION.\n77  A PICTURE 9(2).", "\n    IF A < 5 STOP RUN.")
	convertWith(t, deck, Options{Site: card.DefaultSite(), Punch: Punch026}).errors("8 C10")
	convertWith(t, deck, Options{Site: card.DefaultSite()}).errors().has("IF A < 5")
}
