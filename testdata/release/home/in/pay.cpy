       01 PAY.
          05 KIND   PIC X.
          05 BODY   PIC X(4).
          05 AMOUNT REDEFINES BODY PIC S9(5)V99 COMP-3.
          05 FILLER PIC X(2).
