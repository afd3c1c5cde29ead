package main

import (
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"
)

// The test binary stands in for every contestant: under another name, it acts
// as that program. A fake graph is a file "0 N", where N is its triangles.
const (
	traceVar = "BENCH_FAKE_TRACE" // a file that gets one line for each run
	faultVar = "BENCH_FAKE_FAULT" // "PROGRAM FAULT"
)

func TestMain(m *testing.M) {
	name := filepath.Base(os.Args[0])
	if program, ok := strings.CutPrefix(name, "fake-"); ok {
		fake(program, os.Args[1:])
		return
	}
	if os.Getenv(taskVar) != "" {
		main()
	}
	os.Exit(m.Run())
}

func fake(program string, args []string) {
	trace := must(os.OpenFile(os.Getenv(traceVar), os.O_APPEND|os.O_CREATE|os.O_WRONLY, 0o600))
	fmt.Fprintf(trace, "%s %s omp=%s\n", program, strings.Join(args, " "), os.Getenv("OMP_NUM_THREADS"))

	if args[0] == "client" && os.Getenv(faultVar) != "client crashes" {
		time.Sleep(time.Minute)
	}
	if args[0] == "client" {
		os.Exit(3)
	}
	if slices.Contains(args, "--listen") && os.Getenv(faultVar) == "client crashes" {
		time.Sleep(time.Minute)
	}

	var extra uint64
	switch strings.TrimPrefix(os.Getenv(faultVar), program+" ") {
	case "miscounts":
		extra = 1
	case "crashes":
		fmt.Fprintln(os.Stderr, "out of \x1b[31mluck")
		os.Exit(3)
	case "always counts 1":
		fmt.Println(`{"triangles": 1}`)
		return
	case "is silent":
		return
	case "hangs":
		time.Sleep(time.Minute)
	case "is greedy":
		block := make([]byte, 64<<20)
		for i := 0; i < len(block); i += 4 << 10 {
			block[i] = 1
		}
		runtime.KeepAlive(block)
	}
	count := func(path string) (n uint64) {
		must(fmt.Sscanf(lastLines(string(must(os.ReadFile(path))), 1), "0 %d", &n))
		return n + extra
	}

	switch program {
	case "gap":
		fmt.Printf("Trial Time: 0.1\n%d triangles\nAverage Time: 0.1\n", count(args[1]))
	case "mapjik":
		fmt.Println(uint32(count(args[0] + ".adj")))
	case "pdtl":
		writeFake(0, args[0]+"-oriented.adj")
		fmt.Print(strings.Repeat("Triangles after phase: 1\n", 10000))
		fmt.Printf("Calculating took 1.5\nTriangle num: %d\n", count(args[0]+".adj"))
	case "igraph":
		fmt.Println(count(args[1]))
	case "dmgt":
		input, output := args[1], args[slices.Index(args, "-o")+1]
		if !isFile(input) {
			input = filepath.Join(input, "lists")
		}
		n := count(input)
		switch {
		case args[0] == "count":
			fmt.Printf(`{"triangles": %d, "kernel": "fake"}`, n)
		case args[0] == "import":
			must(0, os.Mkdir(output, 0o700))
			writeFake(n, filepath.Join(output, "lists"))
		case slices.Contains(args, "mgt"):
			writeFake(n, output+".deg", output+".adj")
		default:
			writeFake(n, output)
		}
	}
}

func writeFake(triangles uint64, paths ...string) {
	for _, path := range paths {
		must(0, os.WriteFile(path, fmt.Appendf(nil, "0 %d\n", triangles), 0o600))
	}
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}
