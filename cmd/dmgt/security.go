package main

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"os"
	"strings"

	"github.com/spf13/pflag"

	"github.com/dmgt-go/dmgt/dmgt"
	"github.com/dmgt-go/dmgt/internal/sys/vfs"
)

// securityFlags name the files that hold a cluster's secrets. No flag takes a
// secret itself, because other users can read a process's arguments.
type securityFlags struct{ tokenFile, credentials, cert, key, ca string }

func (s *securityFlags) register(f *pflag.FlagSet) {
	f.StringVar(&s.tokenFile, "token-file", "", "read the cluster's shared secret from `FILE` (default: the variable DMGT_TOKEN)")
	f.StringVar(&s.credentials, "creds", "", "log in to a NATS cluster with the credentials in `FILE`")
	f.StringVar(&s.cert, "tls-cert", "", "use TLS, with the PEM certificate in `FILE`")
	f.StringVar(&s.key, "tls-key", "", "the PEM `FILE` with the key of --tls-cert")
	f.StringVar(&s.ca, "tls-ca", "", "use TLS, and require of the other side a certificate from the authority in `FILE`")
}

// read returns what the flags name, for a server or for one who connects to it.
func (s *securityFlags) read(server bool) (sec dmgt.Security, err error) {
	sec = dmgt.Security{Token: strings.TrimSpace(os.Getenv("DMGT_TOKEN")), Credentials: s.credentials}
	switch {
	case (s.cert == "") != (s.key == ""):
		return sec, usageError("--tls-cert and --tls-key go together")
	case server && s.ca != "" && s.cert == "":
		return sec, usageError("--listen with --tls-ca needs --tls-cert and --tls-key too")
	case server && s.credentials != "":
		return sec, usageError("--creds is for a cluster that --nats names; with --listen, use a token")
	}
	if s.tokenFile != "" {
		text, err := os.ReadFile(s.tokenFile)
		if err != nil {
			return sec, fmt.Errorf("--token-file %s: %w", s.tokenFile, vfs.Cause(err))
		}
		if sec.Token = strings.TrimSpace(strings.TrimPrefix(string(text), "\ufeff")); sec.Token == "" {
			return sec, fmt.Errorf("--token-file %s: the file is empty", s.tokenFile)
		}
	}
	if s.cert != "" || s.ca != "" {
		sec.TLS, err = s.tls(server)
	}
	return sec, err
}

func (s *securityFlags) tls(server bool) (*tls.Config, error) {
	config := &tls.Config{MinVersion: tls.VersionTLS12}
	if s.cert != "" {
		pair, err := tls.LoadX509KeyPair(s.cert, s.key)
		if err != nil {
			return nil, fmt.Errorf("--tls-cert %s with --tls-key %s: %w", s.cert, s.key, err)
		}
		config.Certificates = []tls.Certificate{pair}
	}
	if s.ca == "" {
		return config, nil
	}
	text, err := os.ReadFile(s.ca)
	if err != nil {
		return nil, fmt.Errorf("--tls-ca %s: %w", s.ca, vfs.Cause(err))
	}
	pool := x509.NewCertPool()
	if !pool.AppendCertsFromPEM(text) {
		return nil, fmt.Errorf("--tls-ca %s: the file holds no PEM certificate", s.ca)
	}
	if server {
		config.ClientCAs, config.ClientAuth = pool, tls.RequireAndVerifyClientCert
	} else {
		config.RootCAs = pool
	}
	return config, nil
}
