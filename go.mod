module github.com/dmgt-go/dmgt

go 1.26.0

require (
	github.com/dustin/go-humanize v1.1.0
	github.com/edsrzf/mmap-go v1.2.0
	golang.org/x/sys v0.50.0
)
