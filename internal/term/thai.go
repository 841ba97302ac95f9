package term

import "cmp"

// thai has the program's own words that stand among those of a menu set. They are model-translated.
var thai = map[string]string{
	"OK": "ตกลง", "CANCEL": "ยกเลิก", "Yes": "ใช่", "No": "ไม่", "All": "ทั้งหมด",
	"Next": "ถัดไป", "Prev": "ก่อนหน้า", "Index": "สารบัญ", "Exit": "ออก", " F1=Help ": " F1=วิธีใช้ ",
	"Replace": "เขียนทับ",

	"This file is there already. Replace it?": "มีแฟ้มนี้อยู่แล้ว จะเขียนทับหรือไม่",
	"Digits only.":                  "ใส่ได้เฉพาะตัวเลข",
	"The field is full.":            "ช่องนี้เต็มแล้ว",
	"The new passwords differ.":     "รหัสผ่านใหม่ไม่ตรงกัน",
	"Fill this in.":                 "กรุณากรอกช่องนี้",
	"Give one word, with no blank.": "ใส่คำเดียว ไม่มีช่องว่าง",
	slipWarning:                     "ช่องนี้ว่าง คำถัดไปจะมาแทนที่ กด Enter อีกครั้งเพื่อส่ง",
	deskKeys:                        "F1=วิธีใช้  F4=ล้างจอ  F9=VM-PC  F10=เมนู  Ctrl+O=3278",
}

// say gives a text in the language of the menus, as far as it has one there.
func (t *terminal) say(text string) string {
	if t.Menus.IsThai() {
		return cmp.Or(thai[text], text)
	}
	return text
}
