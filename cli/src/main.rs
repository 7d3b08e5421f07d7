//! The `tessera` command.

#![forbid(unsafe_code)]

use std::io::Write;
use std::process::ExitCode;

use anyhow::Result;
use clap::{CommandFactory, Parser};
use tessera_cli::arguments::Command;
use tessera_cli::{convert, frame, info, pipeline, play, record, share};

fn main() -> ExitCode {
    let command = Command::parse();
    pipeline::main(|| match command {
        Command::Record(arguments) => record::run(arguments),
        Command::Convert(arguments) => convert::run(&arguments),
        Command::Frame(arguments) => frame::run(&arguments),
        Command::Info(arguments) => info::run(&arguments),
        Command::Play(arguments) => play::run(&arguments),
        Command::Share(arguments) => share::run(arguments),
        Command::Manual => print_manual(),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Command::command(), "tessera", &mut script);
            Ok(std::io::stdout().write_all(&script)?)
        }
    })
}

/// One page, with a section for each command.
fn print_manual() -> Result<()> {
    let mut command = Command::command().disable_help_subcommand(true);
    command.build();
    let mut page = Vec::new();
    let top = clap_mangen::Man::new(command.clone());
    top.render_title(&mut page)?;
    top.render_name_section(&mut page)?;
    top.render_synopsis_section(&mut page)?;
    top.render_description_section(&mut page)?;
    for subcommand in command.get_subcommands() {
        let (own, mut section) = (clap_mangen::Man::new(subcommand.clone()), Vec::new());
        own.render_synopsis_section(&mut section)?;
        own.render_description_section(&mut section)?;
        own.render_options_section(&mut section)?;
        writeln!(page, ".SH \"TESSERA {}\"", subcommand.get_name().to_uppercase())?;
        for line in String::from_utf8(section)?.lines() {
            writeln!(page, "{}", if line.starts_with(".SH ") { ".PP" } else { line })?;
        }
        write_verbatim(&mut page, subcommand)?;
    }
    writeln!(page, ".SH NOTES")?;
    write_verbatim(&mut page, &command)?;
    Ok(std::io::stdout().write_all(&page)?)
}

/// The examples that end a command's help.
fn write_verbatim(page: &mut Vec<u8>, command: &clap::Command) -> std::io::Result<()> {
    let Some(text) = command.get_after_help() else { return Ok(()) };
    writeln!(page, ".PP\n.nf\n{}\n.fi", text.to_string().replace('-', "\\-"))
}
