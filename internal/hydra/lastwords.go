package hydra

import (
	"context"
	"regexp"
	"strings"

	"xfer/internal/base/fault"
)

var (
	// complaint is a message with an error's id, a CMS return code, or the words in which hosts report a failure.
	complaint = regexp.MustCompile(`(?i)\b[A-Z]{3,6}\d{3,5}[EST]\b|\bR(EADY)?\(0*[1-9]|\b(RC|RETURN CODE)[ =:]+0*[1-9]|` +
		`\b(ERRORS?|FAIL(ED|URE|S)?|ABORT(ED)?|ABEND|DENIED|REFUSED|REJECTED|CANNOT|UNABLE|INVALID|EXCEEDED|TRUNCATED|READ.ONLY|` +
		`(DISK|SPACE|IS) FULL|NO (SPACE|ROOM)|NOT (FOUND|AUTHORI[SZ]ED|SAVED|STORED|WRITTEN))(\s|[.,:;!-]\s|[.:!]?$)`)
	noComplaint = regexp.MustCompile(`(?i)\b(NO|0|WITHOUT) ERRORS?\b|\bERRORS?[ =:]+0\b`)
)

// hearVerdict listens after a file's last block where no script says what the host must answer.
// Words that are no complaint are returned, for the user to judge.
func (s *scripted) hearVerdict(ctx context.Context) (notes []string, _ error) {
	words := strings.Join(strings.Fields(s.line.LastWords(ctx)), " ")
	if complaint.MatchString(noComplaint.ReplaceAllString(words, "")) {
		return nil, fault.Denied.Errorf("after the last block the host says %q", words).
			WithHint("if that is no failure, give the host a script that expects it")
	} else if words != "" {
		notes = []string{"after the last block the host says: " + words}
	}
	return notes, ctx.Err()
}
