package wire

// What the built-in host adds to a real one. A client uses these only where it finds the mark.
const (
	// Mark stands at MarkAddress on each of its console screens: as the system's name on CMS, hidden on TSO.
	Mark        = "XFERHOST"
	MarkAddress = 1910

	// ListCommand lists files with all that the store knows, in two lines each, and then counts them:
	//
	//	FILE name type mode recfm lrecl records bytes time
	//	KIND TEXT page | RDW | BINARY
	//	TOTAL n
	ListCommand = "XLIST"
	ListTag     = "FILE"
	KindTag     = "KIND"
	TotalTag    = "TOTAL"

	// TextOption of a PUT says that the records are text, and in which code page.
	TextOption = "TEXT"
)
