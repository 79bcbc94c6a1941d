package cli

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// The sections of a command's flags, in the order that help lists them.
const (
	sectionOwn      = "Flags"
	sectionInput    = "Input"
	sectionFormat   = "Input, where a file leaves something open"
	sectionBroker   = "Input, from an MQTT broker"
	sectionSettings = "Method"
	sectionServer   = "Server"

	sectionKey = "section"
)

// section adds flags to set under a heading of the help.
func section(set *pflag.FlagSet, title string, add func(*pflag.FlagSet)) {
	added := pflag.NewFlagSet(title, pflag.ContinueOnError)
	added.SortFlags, set.SortFlags = false, false
	add(added)
	added.VisitAll(func(flag *pflag.Flag) {
		flag.Annotations = map[string][]string{sectionKey: {title}}
		set.AddFlag(flag)
	})
}

func sectionOf(flag *pflag.Flag) string {
	if titles := flag.Annotations[sectionKey]; len(titles) > 0 {
		return titles[0]
	}
	return sectionOwn
}

// usage lists the examples first, and the many flags in sections.
func (a *app) usage(cmd *cobra.Command) error {
	var text strings.Builder
	if cmd.HasAvailableSubCommands() {
		fmt.Fprintf(&text, "Usage:\n  %s COMMAND [flags]\n", cmd.CommandPath())
	} else {
		fmt.Fprintf(&text, "Usage:\n  %s\n", cmd.UseLine())
	}
	if cmd.HasExample() {
		fmt.Fprintf(&text, "\nExamples:\n%s\n", cmd.Example)
	}
	for _, group := range append(cmd.Groups(), &cobra.Group{Title: "Other commands"}) {
		heading := "\n" + group.Title + ":\n"
		for _, sub := range cmd.Commands() {
			if sub.GroupID == group.ID && sub.IsAvailableCommand() {
				fmt.Fprintf(&text, "%s  %-15s %s\n", heading, sub.Name(), sub.Short)
				heading = ""
			}
		}
	}
	for _, title := range []string{sectionOwn, sectionInput, sectionFormat, sectionBroker, sectionSettings, sectionServer} {
		if title == sectionServer && cmd.Flags().Lookup("session") == nil && cmd.Name() != "list" {
			continue
		}
		flags := pflag.NewFlagSet(title, pflag.ContinueOnError)
		flags.SortFlags = false
		cmd.Flags().VisitAll(func(flag *pflag.Flag) {
			if sectionOf(flag) == title {
				flags.AddFlag(flag)
			}
		})
		if flags.HasFlags() {
			fmt.Fprintf(&text, "\n%s:\n%s", title, flags.FlagUsagesWrapped(max(a.console.Cells(), 79)))
		}
	}
	_, err := fmt.Fprint(a.Stdout, text.String())
	return err
}

// offer makes the shell complete a flag with these words.
func offer(cmd *cobra.Command, flag string, words ...string) {
	_ = cmd.RegisterFlagCompletionFunc(flag, cobra.FixedCompletions(words, cobra.ShellCompDirectiveNoFileComp))
}
