package deck

import (
	"strings"
	"testing"

	"xfer/internal/deck/card"
)

func TestVariablesGrowToHoldTheirCharacters(t *testing.T) {
	convert(t, `
      INTEGER TOWN(3),COUNT,LAST
      DIMENSION PAY(3),TITLE(2)
      DATA LAST/6HZZZZZZ/
      READ(2,10) N,TITLE
      READ(2,11) (TOWN(I),PAY(I),I=1,N)
      KEEP=0
      DO 5 COUNT=1,N
      IF (TOWN(COUNT)-LAST) 4,5,4
    4 IF (TOWN(COUNT).NE.6HCHIANG) KEEP=TOWN(COUNT)
      CALL SHOW(TOWN(COUNT),PAY(COUNT))
    5 CONTINUE
      WRITE(4) KEEP
      REWIND 4
      READ(4) BACK
      WRITE(3,12) TITLE,BACK,N
   10 FORMAT(I1,2A5)
   11 FORMAT(2(A6,F3.0))
   12 FORMAT(1X,2A5,A6,I2)
      END
      SUBROUTINE SHOW(NAME,X)
      WRITE(3,1) NAME,X
    1 FORMAT(1X,A6,F5.1)
      END
*DATA
3NORTH LIST
CHIANX 1.ZZZZZZ 2.
CHIANG 3.`).errors().has("INTEGER COUNT ", "REAL*8 TOWN(3)", "!REAL*8 PAY", "!REAL*8 N ").
		prints(" CHIANX  1.0", " CHIANG  3.0", " NORTH LISTCHIANX 3")
}

func TestHollerithValuesInEveryPlace(t *testing.T) {
	convert(t, `
      LOGICAL SAME,IS
      DIMENSION M(2),K(2)
      INTEGER CODE
      IS(J)=J.EQ.6HTOTALS
      K(1)=2
      M(K(1))=(6HTOTALX)
      SAME=6HTOTALS.EQ.6HTOTALX.OR.IS(M(K(1)))
      IF (IS(6HTOTALS).AND..NOT.SAME) WRITE(3,1) 5HFIRST,7,2HOK
      IF (CODE(1).EQ.6HTOTALS.AND.M(2)-6HTOTALX.EQ.0) CALL TWO(6HTOTALS,
     1 6HTOTALX,2HNO)
      CALL RUN(15HFIFTEEN LETTERS)
      CALL SAY(11H(1X,3HFMT) )
      STOP 3HEND
    1 FORMAT(1X,A5,I2,A2)
      END
      INTEGER FUNCTION CODE(I)
      CODE=6HTOTALS
      END
      SUBROUTINE TWO(M,N,L)
      IF (M.NE.N.AND.L.EQ.2HNO) WRITE(3,1) M,N,L
    1 FORMAT(1X,2A6,A2)
      END
      SUBROUTINE RUN(TEXT)
      DIMENSION TEXT(3)
      WRITE(3,1) TEXT
    1 FORMAT(1X,3A6)
      END
      SUBROUTINE SAY(F)
      DIMENSION F(3)
      WRITE(3,F)
      END`).errors().prints(" FIRST 7OK", " TOTALSTOTALXNO", " FIFTEEN LETTERS", " FMT")
}

func TestAVariableThatCannotGrowIsAnError(t *testing.T) {
	for _, hindrance := range []string{
		"COMMON /B/ X,NAME", "EQUIVALENCE (NAME,X)", "K=NAME+1", "IF (NAME.GT.LAST) STOP", "CALL LIBRY(NAME)", "WRITE(4) NAME",
		"DATA NAME/0/", "PRINT 11,NAME", "COMMON K\n      K=NAME", "DO 12 NAME=1,2", "LOGICAL NAME",
	} {
		t.Run(hindrance, func(t *testing.T) {
			convert(t, "   10 FORMAT(I2,A6)\n      "+hindrance+"\n      READ(2,10) N,NAME\n   11 FORMAT(I5)\n   12 STOP\n      END").errors("1 F5")
		})
	}
	convert(t, "      READ(2,1) NAME\n    1 FORMAT(A9)\n      END").errors("2 F5")
	convert(t, "      DIMENSION K(2)\n      DATA K/8HABCDEFGH/\n      END").errors("2 F7")
	// What had room before, and a number beside it, stay as they are.
	convert(t, "      REAL*8 D\n      COMMON D\n      D=6HABCDEF\n      D=1\n      X=D\n      Y=X+1\n      END").errors().has("!REAL*8 X")
}

func TestAUnitInAVariableIsMappedWhenItRuns(t *testing.T) {
	convert(t, `
      COMMON NOUT
      DIMENSION K(3)
      DATA NTAPE/7/
      NOUT=3
      NT=2
      DO 10 I=1,2
      IF (I.EQ.9) GO TO 10
   10 IF (I.GT.0) READ(NT,20) K(I)
      WRITE(NTAPE,20) 9
      REWIND NTAPE
      CALL GET(NTAPE,K(3))
      CALL GET(NT,L)
      WRITE(NOUT,21) K,L,NT
   20 FORMAT(I1)
   21 FORMAT(1X,5I1)
      END
      SUBROUTINE GET(N,K)
      READ(N,1) K
    1 FORMAT(I1)
      END
*DATA
4
5
6`).errors().has("// ASSGN SYS004,X'280'").prints(" 45962")
}

func TestWritingOnTheReadersUnitPunches(t *testing.T) {
	const reads, punches = "      READ(2,1) K\n", "      WRITE(2,1) K\n      ENDFILE 2\n    1 FORMAT(I2)\n      END"
	convert(t, reads+punches).errors().has("READ(1,1", "WRITE(2,1)", "ENDFILE 2")
	convert(t, "*JOBID,IO0506\n      WRITE(5,1)\n      END").errors().has("WRITE(2,1)")
	site := card.DefaultSite()
	site.Units[2] = 7
	convertWith(t, punches, Options{Site: site}).errors().has("WRITE(7,1)")
	convertWith(t, reads+punches, Options{Site: site}).errors().has("READ(7,1", "WRITE(2,1)")
	site.Units[2] = 2
	convertWith(t, reads+punches, Options{Site: site}).errors("2 F9", "3 F9")
	if err := site.SetUnit("punch", "8"); err != nil {
		t.Fatal(err)
	}
	convertWith(t, reads+punches, Options{Site: site}).errors().has("READ(2,1", "WRITE(8,1)")
}

func TestEachStatementShowsItsPunch(t *testing.T) {
	const modern, old = "      WRITE(3,1)\n    1 FORMAT(9H 9% A&B<C,' #@')\n", "      WRITE%3,2<\n    2 FORMAT%4H %A<,@ #@<\n"
	site := Options{Site: card.DefaultSite()}
	c := convertWith(t, "C 9% MORE\n"+modern+"      END\n*DATA\n50%", site).errors().has("C 9% MORE", "\n50% ")
	if c.prints(" 9% A&B<C #@"); c.Punch != Punch029 {
		t.Error(c.Punch)
	}
	c = convertWith(t, modern+old+"      END\n*DATA\n&5", site).errors().has("\n+5 ")
	if c.prints(" 9% A&B<C #@", " (A) ="); !strings.Contains(c.Diagnostics[len(c.Diagnostics)-1].Message, "mixes") {
		t.Error(c.Diagnostics)
	}
}

func TestDataCannotEndAnOSJobsCards(t *testing.T) {
	site := card.DefaultSite()
	site.Cards = []string{"//{name} JOB", "// EXEC FORTGCLG", "{source}", "/*", "// EXEC", "{data}", "/*"}
	convertWith(t, "      END\n*DATA\n// 1", Options{Site: site}).errors("3 D")
}
