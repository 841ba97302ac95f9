# Fills an empty home with the release's programs. See README.md.
set -e
mkdir in out drop
echo sesame-1 > password
echo sesame-2 > clerks.pass
chmod 600 password clerks.pass
cat > config.yaml <<'END'
listen: 127.0.0.1:0
retention: 3650d
default_host: prod
hosts:
  prod: {url: "local:", user: alice, password_file: password, profile_password_files: {CLERKS: clerks.pass}}
  held: {url: "local:"}
schedules:
  - {name: yearly, cron: "0 0 1 1 *", timezone: Asia/Bangkok, download: THAI.txt, to: yearly.txt, deadline: 1h}
watches:
  - {name: drop, folder: drop, pattern: "*.txt"}
END
printf 'BK001 สมชาย\nCM002 มาลี\nBK003 สุดา\nBK004 Prasert\n' > in/thai.txt
printf '\241\322\303\r\n' > in/tis.txt
printf 'short\na line that is too long\nsnow ☃\n' > in/long.txt
printf '\000\007\000\000\001\002\003\000\005\000\000\377' > in/rdw.bin
printf '     H\n     FCARDS   IP  F  80  80            DISK\n' > in/CARDS.rpg
cat > in/pay.cpy <<'END'
       01 PAY.
          05 KIND   PIC X.
          05 BODY   PIC X(4).
          05 AMOUNT REDEFINES BODY PIC S9(5)V99 COMP-3.
          05 FILLER PIC X(2).
END
printf 'KIND,BODY\nT,ABCD\nT,WXYZ\n' > in/pay.csv
printf '{"KIND":"N","AMOUNT":-12.5}\n' > in/pay.dat

xferd user add alice --class 1,2 --description Payroll --password-stdin < password
xferd user add bob --password-stdin < clerks.pass
xferd file add STAFF --lrecl 20 --key 1-5 --description Staff
xferd profile add CLERKS --file STAFF --class 2 --direction both --read-limit 100 --write-limit 10 \
  --where 'col(1,1) == "0"' --columns 6-15 --description Clerks --password-stdin < clerks.pass
printf 'A00010SOMCHAI\nA00020มาลี\nA00030PRASERT\n' | xfer upload - --profile CLERKS
xfer upload in/thai.txt in/CARDS.rpg in/pay.cpy
xfer upload in/thai.txt --to LOG.txt
xfer upload in/rdw.bin --binary --rdw
xfer upload in/long.txt --recfm F --lrecl 10 --overflow wrap --unmappable substitute
xfer upload in/long.txt --to CUT.txt --recfm F --lrecl 10 --overflow truncate --unmappable substitute
xfer upload in/pay.csv --layout in/pay.cpy --to PAY.dat
xfer upload in/pay.dat --layout in/pay.cpy --format jsonl --redefine AMOUNT --to PAY.dat --append
xfer upload in/thai.txt --host local:
xfer download THAI.txt -o out/before.txt
xfer download MISSING.txt || true

# Jobs 1 to 3 have ended: done, failed and canceled.
xferd 2> log & daemon=$!
xfer upload in/thai.txt --to DONE.txt --queue --wait
xfer download LATE.txt -o out/late.txt --queue --wait || true
kill $daemon; wait $daemon; rm log
xfer upload in/thai.txt --to CANCELED.txt --queue
xfer jobs cancel 3

# Job 4 waits for a paused host, and the others for a daemon.
xfer jobs pause held
xfer upload in/thai.txt --to HELD.txt --host held --queue
cp in/thai.txt gone.txt
xfer upload gone.txt --to Q1.txt --queue
rm gone.txt
xfer upload in/tis.txt --to Q2.txt --text --encoding tis-620 --codepage 1160 --verify --queue
xfer upload in/long.txt --to Q3.txt --recfm F --lrecl 10 --overflow wrap --unmappable substitute --queue
xfer upload in/long.txt --to Q4.txt --recfm V --lrecl 12 --overflow truncate --unmappable substitute --queue
xfer upload in/rdw.bin --to Q5.bin --binary --rdw --queue
xfer upload in/thai.txt --to Q6.bin --binary --queue
xfer upload in/CARDS.rpg --to Q7.rpg --queue
xfer upload in/pay.dat --to Q8.dat --layout in/pay.cpy --format jsonl --redefine AMOUNT --queue
echo first | xfer upload - --to LOG.txt --append --queue
echo second | xfer upload - --to LOG.txt --append --queue
printf 'U00010SOMCHAI J.\nD00030\nA00040สุดา\n' | xfer upload - --profile CLERKS --queue
echo '[x]' | XFER_CODEPAGE=500 xfer upload - --to Q9.txt --host local: --queue
xfer download THAI.txt -o out/q1.txt --text --encoding tis-620 --line-end crlf --queue
xfer download THAI.txt -o out/q2.txt --records 2-4 --where 'col(1,2) == "BK"' --columns 3-9 --queue
xfer download THAI.txt -o out/q3.txt --encoding latin-1 --unmappable substitute --queue
xfer download THAI.txt -o out/q4.txt --codepage 037 --queue
xfer download RDW.bin -o out/q5.bin --binary --rdw --queue
xfer download PAY.dat -o out/q6.txt --layout in/pay.cpy --format excel --redefine AMOUNT:KIND=N --filler --queue
xfer download '*.rpg' -o out --queue
