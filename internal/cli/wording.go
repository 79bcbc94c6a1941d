package cli

import (
	"regexp"
	"strings"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
)

// mention matches a name between backquotes, or else a quoted text, which is the
// user's own.
var mention = regexp.MustCompile("`[a-z_]+`|" + `"(?:[^"\\]|\\.)*"`)

// withFlags puts flags in place of the settings that a server's message names, as
// in "use fewer `delays`".
func withFlags(text string) string {
	fields := (*pb.Settings)(nil).ProtoReflect().Descriptor().Fields()
	return mention.ReplaceAllStringFunc(text, func(match string) string {
		name := strings.Trim(match, "`")
		if fields.ByName(protoreflect.Name(name)) == nil {
			return match
		}
		if flag, renamed := settingFlags[name]; renamed {
			return flag
		}
		return "--" + strings.ReplaceAll(name, "_", "-")
	})
}

// settingFlags are the flags that are not named as their settings are.
var settingFlags = map[string]string{"step": "--dt", "channels": "--columns"}

// reworded returns a copy of a spectrum, whose warnings name flags.
func reworded(s *pb.Spectrum) *pb.Spectrum {
	s = proto.CloneOf(s)
	for i, warning := range s.GetWarnings() {
		s.Warnings[i] = withFlags(warning)
	}
	return s
}
