package term

import (
	"cmp"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/gdamore/tcell/v2"

	"xfer/internal/term/menu"
)

// exitWait is how long an EXIT waits for the host to log off.
const exitWait = 10 * time.Second

func (t *terminal) act(item menu.Item) {
	form := t.Menus.Form(item.Parameter)
	switch item.Action {
	case menu.SetView:
		t.setView(menu.View(item.Parameter))
	case menu.ShowHelp:
		t.showHelp(item.Parameter)
	case menu.System:
		t.runProgram(item.Parameter)
	case menu.Popup:
		t.showForm(form, form.Defaults(), func(values []string) error { return t.submit(form, values) })
	case menu.Logon:
		t.logon(form)
	case menu.Logoff, menu.Exit:
		if !t.loggedOn {
			t.quit = item.Action == menu.Exit
		} else if err := t.submit(form, form.Defaults()); err != nil {
			t.warn(err.Error())
		} else if t.leaving = item.Action == menu.Exit; t.leaving {
			time.AfterFunc(exitWait, func() { _ = t.screen.PostEvent(tcell.NewEventInterrupt(nil)) })
		}
	}
}

func (t *terminal) logon(form *menu.Form) {
	if !t.online() {
		t.reconnect(func() { t.logon(form) })
		return
	} else if t.NoLogon {
		return
	}
	values := form.Defaults()
	if i := slices.IndexFunc(form.Fields, func(f menu.Field) bool { return f.Kind == menu.Text }); i >= 0 {
		values[i] = cmp.Or(values[i], t.User)
	}
	t.showForm(form, values, func(values []string) error {
		second := t.Menus.Form(menu.NewPasswordForm)
		if second == nil || !form.AsksNewPassword(values) {
			return t.submit(form, values)
		}
		carried := second.Defaults()
		for i := range min(len(values), len(carried)) {
			if kind := form.Fields[i].Kind; kind == second.Fields[i].Kind && (kind == menu.Text || kind == menu.Password) {
				carried[i] = values[i]
			}
		}
		t.showForm(second, carried, func(values []string) error { return t.submit(second, values) })
		return nil
	})
}

func (t *terminal) submit(form *menu.Form, values []string) error {
	var secrets []int
	for i, field := range form.Fields {
		if field.Kind == menu.Password {
			secrets = append(secrets, i)
			t.Session.Terminal().Conceal(strings.TrimRight(values[i], " "))
		}
	}
	// Three passwords are the old one, and the new one twice.
	if len(secrets) == 3 && values[secrets[1]] != values[secrets[2]] {
		return &menu.FieldError{Field: secrets[2], Reason: "The new passwords differ."}
	}
	onPC, err := form.OnPC(values)
	if err != nil {
		return err
	}
	if onPC {
		command, err := form.PCCommand(values, onWindows)
		if err == nil {
			t.focus(true)
			t.runOnPC(command)
		}
		return err
	}
	strokes, err := form.Strokes(values)
	if err != nil {
		return err
	} else if !t.online() {
		return errors.New("the host is not connected")
	}
	// Here the form is still open, so its values can be corrected.
	if refusal := t.untypable(strokes); refusal != "" {
		return errors.New(refusal)
	}
	t.focus(false)
	t.send(strokes...)
	return nil
}
