package example

import (
	"io"
	"net/http"
	"os"
	"strings"
	"testing"
	"time"
)

const patience = 10 * time.Second

// env reads one of the variables that bzxsim exec sets.
func env(t *testing.T, name string) string {
	t.Helper()
	value := os.Getenv(name)
	if value == "" {
		t.Fatalf("%s is not set; run: bzxsim exec -- go test", name)
	}
	return value
}

// api calls the HTTP API, which answers once the action has taken effect.
func api(t *testing.T, method, path, json string) {
	t.Helper()
	request, err := http.NewRequest(method, "http://"+env(t, "BZXSIM_API")+"/api/"+path, strings.NewReader(json))
	must(t, err)
	response, err := (&http.Client{Timeout: patience}).Do(request)
	must(t, err)
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		body, _ := io.ReadAll(response.Body)
		t.Fatalf("%s: %s", path, body)
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
