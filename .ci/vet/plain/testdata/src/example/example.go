package example

func read() (int, error) { return 0, nil }

func hidden(a, b, c int) {
	if read(); a > 0 { // want "out of the header"
	}
	if a++; a > 0 { // want "out of the header"
	}
	if a += b; a > 0 { // want "out of the header"
	}
	if a = 1; b > 0 { // want "out of the header"
	}
	if x, y := a, b; x > 0 { // want "out of the header"
		c = y
	}
	switch a = 1; { // want "out of the header"
	case b > 0:
	}
	a, b, c = 1, 2, 3 // want "a line of its own"
}

func plain(a, b, c int) (err error) {
	if n, err := read(); err == nil {
		a = n
	}
	if a, err = read(); err != nil {
	}
	if x, y := a, b; x > y {
	}
	switch n, _ := read(); n {
	}
	for i, j, k := 0, 0, 0; i+j+k < 1; i++ {
	}
	a, b, c = b, c, a
	a, b = 1, 2
	return nil
}
