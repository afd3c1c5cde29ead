package dmgt_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"strings"

	"github.com/dmgt-go/dmgt/dmgt"
	"github.com/dmgt-go/dmgt/graphio"
	"github.com/dmgt-go/dmgt/mgt"
	"github.com/dmgt-go/dmgt/orient"
)

func Example() {
	ctx, stop := context.WithCancel(context.Background())
	dir, _ := os.MkdirTemp("", "example")
	defer os.RemoveAll(dir)
	edges, err := graphio.FromReader("edges", strings.NewReader("0 1\n0 2\n1 2\n1 3\n2 3\n"), graphio.Options{})
	if err != nil {
		log.Fatal(err)
	}
	store, _, err := orient.Import(ctx, edges, "", orient.Options{})
	if err != nil {
		log.Fatal(err)
	}
	defer store.Close()

	master, err := dmgt.NewMaster(ctx, dmgt.MasterOptions{Listen: "127.0.0.1:0", CoordinateOnly: true, StateDir: dir})
	if err != nil {
		log.Fatal(err)
	}
	defer master.Close()

	// This would run on another machine.
	stopped := make(chan error)
	go func() { stopped <- dmgt.RunClient(ctx, master.URL(), dmgt.ClientOptions{Dirs: []string{dir}}) }()

	result, err := mgt.Count(master.Distribute(ctx), store, mgt.Options{})
	stop()
	fmt.Println(result.Triangles, err, <-stopped)
	// Output: 2 <nil> <nil>
}
