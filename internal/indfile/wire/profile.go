package wire

// The words with which the built-in host offers its profiles. They are ours, and no other IND$FILE has them.
const (
	// UseVerb, with a profile and GET or PUT, asks for the password and opens the profile for the next transfer.
	UseVerb = "USE"
	// ProfileOption marks that transfer.
	ProfileOption = "PROFILE"
	// ReportVerb prints how it ended, in full.
	ReportVerb = "REPORT"

	ProfilePrompt  = "USE001A ENTER THE PROFILE'S PASSWORD"
	ProfileReady   = "USE000I"
	ProfileRefused = "USE003E"
)
