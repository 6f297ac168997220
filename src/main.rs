fn main() -> std::process::ExitCode {
    volgrid::Program::new().main()
}
