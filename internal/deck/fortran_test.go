package deck

import (
	"strings"
	"testing"

	"xfer/internal/deck/card"
)

func TestTheFORTRANExample(t *testing.T) {
	convertWith(t, example(t, "MEANS.deck"), Options{Site: card.DefaultSite()}).errors().
		has("JNM=MEANS,CLASS=N", "CTITLE MEANS", "C THE MEAN", "!*JOBID", "!*DATA", "!1EOF", "!CALL EOF", "!I=1,2)/", "!=3HDAY", "!.EQ.3H").
		prints(" DAY   3 MEAN =  81.0", " LATE  2 MEAN =  58.0")
}

func TestAReadThatEndsALoopOrHangsOnAnIF(t *testing.T) {
	convert(t, `
      DIMENSION M(2,2),JS(2)
      DO 10 I=1,2
      DO 10 K=1,2
      M(I,K)=0
      IF (I.EQ.K) GO TO 10
      M(I,K)=-1
   10 IF (M(I,K).EQ.0) READ(2,90001) M(I,K)
      CALL EOF(JS(1))
      DO 20 I=1,1
   20 READ 90001,N
      IF (N.GT.0) READ(2,90001)
     1   N
90001 FORMAT(I2)
      IF (N.EQ.9) CALL EOF(JS(2))
      WRITE(3,90003) M,N,JS
90003 FORMAT(1X,7I3)
      END
*DATA
 7
 8
 9`).errors().has("!CALL EOF", "READ (1,90001,END=").prints("   7 -1 -1  8  9  2  1")
}

func TestAReadThatNobodyTestsStopsAtTheEnd(t *testing.T) {
	convert(t, `
      CALL NEXT(N)
      WRITE(3,1) N
      CALL NEXT(N)
      WRITE(3,1) N
    1 FORMAT(1X,I2)
      END
      SUBROUTINE NEXT(N)
      READ(2,1) N
    1 FORMAT(I2)
      END
*DATA
12`).errors().prints(" 12", " END OF FILE")
	convert(t, "      READ(2,1) N\n    1 FORMAT(I2)\n      STOP\n      END\n*DATA\nXY").errors().prints(" READ ERROR")
}

func TestHollerithValuesMoveToData(t *testing.T) {
	convert(t, `
      IMPLICIT INTEGER (W)
      DOUBLE PRECISION D
      DIMENSION A(2)
      ZZ0001=1.5
      DO 1 I=1,2
      W=2HNO
      IF (I.EQ.2) W='IT''S'
      A(I)=                                                         4HA=
     1B)
      D=6HLONGER
      IF (2HNO.EQ.W .AND. A(I).NE.1H+) CALL SHOW(4HSAME,W,A(I),D)
      IF (W-4HIT'S) 1,2,1
    2 CALL SHOW(4HLAST,W,A(I),D)
    1 CONTINUE
      END
      SUBROUTINE SHOW(J,K,X,D)
      REAL*8 D
      REAL*4 H1
      WRITE(3,1) J,K,X,D
    1 FORMAT(1X,3A4,A8,                                     16H O5,(I) H
     1ERE=O6,,1H.)
      RETURN
      END`).errors().has("!=2HNO", "!=6H", "!-4H", "INTEGER ZZ0002", "SHOW(4HSAME").
		prints(" SAMENO  A=B)LONGER   O5,(I) HERE=O6,.", " LASTIT'SA=B)LONGER   O5,(I) HERE=O6,.")
}

func TestAStatementThatOutgrowsItsCard(t *testing.T) {
	convert(t, `
*JOBID,IO050600
      READ(5,1) KA,KB,KC,KD,KE,KF,KG,KH,KI,KJ,KK,KL,KM,KN,KO,KP,KQ,KRRRR
C     A COMMENT AMONG THE CARDS
     X,KS
      IF (KA.EQ.1HA.AND.KB.EQ.1HB.AND.KC.EQ.1HC)   CALL P(12HABCDEF     
     1G,KRRRR,KS)
    1 FORMAT(19A1)
      END
      SUBROUTINE P(M,K,L)
      DIMENSION M(3)
      WRITE(6,1) M,K,L
    1 FORMAT(1X,3A4,2A1)
      END
*DATA
ABCDEFGHIJKLMNOPQRS`).errors().has("READ(1,1,", "WRITE(3,1)").prints(" ABCDEF     GRS")
}

func TestImpliedLoopsInData(t *testing.T) {
	convert(t, `
      DIMENSION M(2,3),L(60),N(2)
      DATA ((M(I,J),J=1,3),I=1,2)/1,2,3,3*9/,N,(L(2*I-1),I=1,30)/2HAB,
     1 31*7/
      WRITE(3,1) M,N,L(59)
    1 FORMAT(1X,6I1,A2,2I2)
      END`).errors().has("!I=1").prints(" 192939AB 7 7")
}

func TestTapesKeepTheirNumbersAndGetDrives(t *testing.T) {
	const deck = `
      WRITE(4) 41
      ENDFILE 4
      REWIND 4
      READ(4) K
      BACKSPACE 4
      WRITE(7) K
      PRINT 1,K
    1 FORMAT(1X,I2)
      END`
	convert(t, deck).errors().has("CLASS=T", "// ASSGN SYS001,X'280'", "// ASSGN SYS004,X'281'")
	site := card.DefaultSite()
	site.Units[4] = 9
	convertWith(t, deck, Options{Punch: Punch029, Site: site}).errors().has("ENDFILE 9", "REWIND 9", "BACKSPACE 9", "READ(9,END", "SYS006")
	site.Units[4] = 7
	convertWith(t, deck, Options{Punch: Punch029, Site: site}).errors("6 F9")
}

// gfortran takes most of these, so only the diagnostic shows that they were seen.
func TestWhatFORTRANCannotKeepIsAnError(t *testing.T) {
	for cards, want := range map[string]string{
		"    1 FORMAT(5HO5,O6,I2,\n     1 2O12)":              "2 F5",
		"    1 FORMAT(70HSHORT)":                              "1 F5",
		"      WRITE(3,1)\n    1 FORMAT(1H1,1H3/1H3,1HX)":     "2 F6",
		"      DATA K/O777/":                                  "1 F7",
		"      DATA (K(I),I=1,N)/3*0/":                        "1 F7",
		"      REWIND 1":                                      "1 F9",
		"      READ INPUT TAPE 5,1,K":                         "1 F9",
		"      CALL EOT(J)":                                   "1 F13",
		"      CALL EOF(J)":                                   "1 F14",
		"      K=9HABCDEFGHI":                                 "1 F15",
		"      IF (K.GT.1HA) STOP":                            "1 F15",
		"      IF (K-1HA) 1,2,3":                              "1 F15",
		"      K=1HA+1":                                       "1 F15",
		"      K=1+\n     1 ICOMPL(KIOR(1))":                  "2 F16",
		"      IF (IAND(K,1).EQ.0) STOP":                      "1 F16",
		"      DO 1 I=1HA,1HZ":                                "1 F15",
		"      K=IABS(1HA)":                                   "1 F15",
		"      DIMENSION M(9)\n      K=M(1H1)":                "2 F15",
		"      CALL LIBRY(5HABCDE,4HABCD)":                    "1 F15",
		"      LOGICAL L\n      L=1HT":                        "2 F15",
		"      NT=1\n      READ(NT) K":                        "2 F9",
		"      K=2147483648":                                  "1 F18",
		"      IF (K.LT.10**10) X=-2147483647*1.E76":          "1 F18,1 F18",
		"      DATA K/-30000000000/":                          "1 F18",
		"      CALL LIBRY(100000*100000,1.E10*1.E10,2**31-1)": "1 F18",
		"K=1":                                 "1 F3",
		"      END\n      K=1\n*BINARY\n1EOF": "2 F17,3 M,5 F1",
		"*JOBID,*A,F10,I5,M16,DUMPY\n*GET\n*JOBID\n*WHAT":               "1 M,1 M,2 M,3 M,4 M",
		"      DIMENSION IOR(2)\n      IAND(I)=I\n      K=IOR(IAND(1))": "",
	} {
		t.Run(cards, func(t *testing.T) {
			convert(t, cards+"\n      END").errors(strings.FieldsFunc(want, func(r rune) bool { return r == ',' })...)
		})
	}
}

func TestAFormatInAnArrayMayReadTheWholeCard(t *testing.T) {
	c := convert(t, `
      DIMENSION FMT(20),X(8)
      READ FMT,X
      END
*DATA
1.0`).errors()
	if strings.TrimSpace(c.data[0]) != "1.0" {
		t.Errorf("the card is %q", c.data[0])
	}
}

func TestASecondJobIsNotTakenForData(t *testing.T) {
	convert(t, "*JOBID\n      END\n*DATA\n12\n*JOBID\n      END").errors("5 M", "6 M")
}
