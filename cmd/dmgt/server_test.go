package main

import (
	"fmt"
	"log"
	"net"
	"os"
	"time"

	"github.com/nats-io/nats-server/v2/server"
)

// natsServer is "nats-server NAME [ROUTE]", one server of a cluster on loopback.
func natsServer() {
	// A clustered server must be given a route, so the first gets one to itself.
	opts := &server.Options{
		ServerName: os.Args[1], Host: "127.0.0.1", Port: server.RANDOM_PORT, JetStream: true, StoreDir: os.Args[1],
		Cluster: server.ClusterOpts{Name: "test", Host: "127.0.0.1", Port: server.RANDOM_PORT},
	}
	if len(os.Args) > 2 {
		opts.Routes = server.RoutesFromStr("nats://" + os.Args[2])
	} else {
		opts.Cluster.Port = freePort()
		opts.Routes = server.RoutesFromStr(fmt.Sprint("nats://127.0.0.1:", opts.Cluster.Port))
	}
	s, err := server.NewServer(opts)
	if err != nil {
		log.Fatal(err)
	}
	s.Start()
	if !s.ReadyForConnections(time.Minute) {
		log.Fatal("the server did not start")
	}
	log.Printf("clients %s routes %s", s.Addr(), s.ClusterAddr())
	for !s.JetStreamIsCurrent() || s.JetStreamIsLeader() && len(s.JetStreamClusterPeers()) < 3 {
		time.Sleep(20 * time.Millisecond)
	}
	log.Print("three peers")
	time.Sleep(5 * time.Minute)
}

func freePort() int {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		log.Fatal(err)
	}
	defer listener.Close()
	return listener.Addr().(*net.TCPAddr).Port
}
