package linktest

import (
	"xfer/internal/base/fault"
	"xfer/internal/record"
	"xfer/internal/transfer"
)

func (r *rig) housekeeper() transfer.Housekeeper {
	r.Helper()
	if !r.traits.Housekeeping {
		r.Skip("the host cannot remove or rename files")
	}
	keeper, ok := r.session().(transfer.Housekeeper)
	if !ok {
		r.Fatal("the traits promise housekeeping, and the session has none")
	}
	return keeper
}

func (r *rig) wantGone(spelled string) {
	r.Helper()
	if _, exists := r.Stored(r.remote(spelled)); exists {
		r.Errorf("the host has %s", spelled)
	}
}

func (r *rig) wantKind(what string, err error, kind fault.Kind) {
	r.Helper()
	if err == nil || fault.KindOf(err) != kind {
		r.Errorf("%s: %v; want an error of the kind %s", what, err, kind)
	}
}

func remove(r *rig) {
	file := r.text(record.Fixed, 80, "A")
	r.plant("OLD.dat", file)
	r.plant("OLDER.dat", file)
	if err := r.housekeeper().Remove(r.Context(), r.remote("OLD.dat")); err != nil {
		r.Fatal(err)
	}
	r.wantGone("OLD.dat")
	r.wantStored("OLDER.dat", file)
	r.wantKind("Remove of a missing file", r.housekeeper().Remove(r.Context(), r.remote("OLD.dat")), fault.NotFound)
	r.bothWays(r.binary(noise(10)))
}

func rename(r *rig) {
	first, second := r.text(record.Fixed, 80, "A"), r.text(record.Variable, 100, "B", "C")
	move := func(from, to string, replace bool) error {
		return r.housekeeper().Rename(r.Context(), r.remote(from), r.remote(to), replace)
	}
	r.plant("A.dat", first)
	r.plant("B.dat", second)
	if err := move("A.dat", "C.txt", false); err != nil {
		r.Fatal(err)
	}
	r.wantGone("A.dat")
	r.wantKind("Rename over a file", move("B.dat", "C.txt", false), fault.Denied)
	r.wantKind("Rename of a missing file", move("A.dat", "C.txt", true), fault.NotFound)
	r.wantStored("B.dat", second)
	r.wantStored("C.txt", first)
	for _, names := range [][2]string{{"B.dat", "C.txt"}, {"C.txt", "D.txt"}} {
		if err := move(names[0], names[1], true); err != nil {
			r.Fatal(err)
		}
		r.wantGone(names[0])
		r.wantStored(names[1], second)
	}
	if r.traits.Catalog {
		if files, err := r.session().List(r.Context(), ""); err != nil || len(files) != 1 {
			r.Errorf("the host is left with %v, %v", files, err)
		}
	}
}

func command(r *rig) {
	if !r.traits.Commands || r.GoodCommand == "" {
		r.Skip("the host takes no commands, or does not tell how they went")
	}
	commander, ok := r.session().(transfer.Commander)
	if !ok {
		r.Fatal("the traits promise commands, and the session takes none")
	}
	answer, err := commander.Command(r.Context(), "NOSUCH")
	if r.wantKind("an unknown command", err, fault.Denied); len(answer) == 0 {
		r.Error("the refusal came without the host's words")
	}
	if answer, err := commander.Command(r.Context(), r.GoodCommand); err != nil || len(answer) == 0 {
		r.Errorf("%s gives %q, %v", r.GoodCommand, answer, err)
	}
	r.bothWays(r.binary(noise(10)))
}
