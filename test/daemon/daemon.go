// Package daemon runs koopstreamd as a real process on loopback, for tests and
// benchmarks.
package daemon

import (
	"bufio"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"slices"
	"strings"
	"time"
)

// Build compiles a command of this module, such as "cmd/server", to the file.
func Build(command, file string) error {
	output, err := exec.Command("go", "build", "-o", file, "github.com/koopstream/koopstream/"+command).CombinedOutput()
	if err != nil {
		return fmt.Errorf("building %s: %w\n%s", command, err, output)
	}
	return nil
}

// A Child is a process that has been started.
type Child struct {
	*exec.Cmd
	// Exited is closed once the process has ended and ProcessState is set.
	Exited chan struct{}
}

// Run starts the command, without the caller's koopstream settings. Unless it
// has a standard input already, it gets one that closes when the caller ends.
func Run(command *exec.Cmd) (*Child, error) {
	inherited := slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "KOOPSTREAM_") })
	command.Env = append(inherited, command.Env...)
	if command.Stdin == nil {
		if _, err := command.StdinPipe(); err != nil {
			return nil, err
		}
	}
	if err := command.Start(); err != nil {
		return nil, err
	}
	p := &Child{Cmd: command, Exited: make(chan struct{})}
	go func() {
		_ = command.Wait() // ProcessState tells how it ended
		close(p.Exited)
	}()
	return p, nil
}

// Kill ends the process, as kill -9 does, and waits for it.
func (p *Child) Kill() {
	_ = p.Process.Kill() // it fails only if the process has ended
	<-p.Exited
}

// A Server is a koopstreamd on free ports of loopback.
type Server struct {
	*Child
	// GRPC and HTTP are its addresses, once Ready has returned.
	GRPC, HTTP string

	firstLine chan string
}

// Start starts the binary with further arguments, and does not wait for it.
func Start(binary string, log io.Writer, args ...string) (*Server, error) {
	command := exec.Command(binary, append([]string{"--listen", "127.0.0.1:0", "--http", "127.0.0.1:0", "--exit-on-stdin-close"}, args...)...)
	output, input, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	defer input.Close()
	command.Stdout, command.Stderr = input, log
	s := &Server{firstLine: make(chan string, 1)}
	go func() {
		defer output.Close()
		line, _ := bufio.NewReader(output).ReadString('\n')
		s.firstLine <- line
	}()
	s.Child, err = Run(command)
	return s, err
}

// Ready waits until the server listens, or has ended.
func (s *Server) Ready() error {
	line := <-s.firstLine
	if _, err := fmt.Sscanf(line, "koopstreamd ready grpc=%s http=%s", &s.GRPC, &s.HTTP); err != nil {
		return fmt.Errorf("koopstreamd did not start, and printed %q; see its log", line)
	}
	return nil
}

// Get returns the status and the body of one of the server's pages.
func (s *Server) Get(path string, timeout time.Duration) (int, string, error) {
	response, err := (&http.Client{Timeout: timeout}).Get("http://" + s.HTTP + path)
	if err != nil {
		return 0, "", err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	return response.StatusCode, string(body), err
}
