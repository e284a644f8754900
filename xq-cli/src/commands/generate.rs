//! Shell completions and the man page, from the definition of the arguments.

use clap::{Args, CommandFactory};
use clap_complete::Shell;
use clap_mangen::Man;

use crate::args::Cli;
use crate::output::print;
use crate::report::Outcome;

#[derive(Args)]
pub(crate) struct CompletionsArgs {
    /// The shell
    shell: Shell,
}

/// The script completes the name under which this program was started.
pub(super) fn completions(args: &CompletionsArgs) -> Outcome {
    let program = std::env::args_os()
        .next()
        .map(std::path::PathBuf::from)
        .unwrap_or_default();
    let name = program
        .file_stem()
        .and_then(|name| name.to_str())
        .unwrap_or("xq");
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Cli::command(), name, &mut script);
    print(|out| out.write_all(&script))
}

/// One page, with a section for each command.
pub(super) fn man() -> Outcome {
    let cli = Cli::command().disable_help_subcommand(true);
    let page = Man::new(cli.clone());
    print(|out| {
        page.render_title(out)?;
        page.render_name_section(out)?;
        writeln!(
            out,
            ".SH SYNOPSIS\n\\fBxq\\fR \\fIQUERY\\fR [\\fIFILES\\fR]... [\\fIOPTIONS\\fR]\n.br\n\\fBxq\\fR \\fICOMMAND\\fR [\\fIOPTIONS\\fR]"
        )?;
        page.render_options_section(out)?;
        for command in cli.get_subcommands() {
            let mut options = Vec::new();
            Man::new(command.clone().disable_help_flag(true))
                .render_options_section(&mut options)?;
            let about = command
                .get_about()
                .map(ToString::to_string)
                .unwrap_or_default();
            writeln!(
                out,
                ".SH \"XQ {}\"\n{about}.",
                command.get_name().to_uppercase()
            )?;
            out.write_all(
                String::from_utf8_lossy(&options)
                    .replace(".SH ", ".SS ")
                    .as_bytes(),
            )?;
        }
        writeln!(
            out,
            ".SH \"EXIT STATUS\"\n0 for success, 1 for an error in the query or the data, 2 for wrong usage."
        )
    })
}
