//! Sweeps on a real Slurm. Each test starts a cluster of one node on the loopback interface, with a
//! private munge socket, and stops it at its end.

use std::fs::{self, Permissions};
use std::net::TcpListener;
use std::os::unix::fs::PermissionsExt;
use std::process::{Child, Command, Stdio};

use serde_json::Value;

use super::{assert_same_results, staged_experiment, workspace_for};
use crate::support::*;

/// Returns the text of `slurm.conf` for a cluster whose files are in `home`, which ends in a slash.
fn slurm_configuration(home: &str) -> String {
    let node_name = Outcome::of(Command::new("uname").arg("-n")).stdout;
    let host = node_name.trim().split('.').next().unwrap();
    // The system picks two free ports, which are free again once this function returns.
    let controller = TcpListener::bind("127.0.0.1:0").unwrap();
    let node = TcpListener::bind("127.0.0.1:0").unwrap();
    let controller_port = controller.local_addr().unwrap().port();
    let node_port = node.local_addr().unwrap().port();
    // A requeued job waits until its credential has expired, which by default takes two minutes.
    format!(
        "ClusterName=test\n\
         SlurmctldHost={host}(127.0.0.1)\n\
         SlurmctldPort={controller_port}\n\
         SlurmdPort={node_port}\n\
         SlurmUser=root\n\
         AuthInfo=socket={home}munge.socket,cred_expire=8\n\
         CommunicationParameters=NoInAddrAny,NoCtldInAddrAny\n\
         StateSaveLocation={home}state\n\
         SlurmdSpoolDir={home}spool\n\
         SlurmctldPidFile={home}slurmctld.pid\n\
         SlurmdPidFile={home}slurmd.pid\n\
         SlurmctldLogFile={home}slurmctld.log\n\
         SlurmdLogFile={home}slurmd.log\n\
         ProctrackType=proctrack/linuxproc\n\
         TaskPlugin=task/none\n\
         SelectType=select/cons_tres\n\
         SelectTypeParameters=CR_CPU\n\
         MpiDefault=none\n\
         SlurmdParameters=config_overrides\n\
         SchedulerParameters=batch_sched_delay=0,sched_interval=1\n\
         PreemptType=preempt/partition_prio\n\
         PreemptMode=CANCEL\n\
         MailProg=/bin/true\n\
         NodeName={host} NodeAddr=127.0.0.1 CPUs=3\n\
         PartitionName=main Nodes=ALL Default=YES PriorityTier=1 GraceTime=60\n\
         PartitionName=urgent Nodes=ALL PriorityTier=9\n"
    )
}

/// A running cluster with three CPUs. A job in the partition `urgent` pre-empts those in `main`.
struct Cluster {
    home: Workspace,
    daemons: Vec<Child>,
}

impl Cluster {
    fn start() -> Self {
        let mut cluster = Self {
            home: Workspace::new(),
            daemons: Vec::new(),
        };
        let home = cluster.home.path("").display().to_string();
        cluster.home.write("slurm.conf", slurm_configuration(&home));
        cluster.start_munge(&home);
        for program in ["slurmctld", "slurmd"] {
            let daemon = cluster.command(program, "-D").stderr(Stdio::null()).spawn();
            cluster.daemons.push(daemon.unwrap());
        }
        wait_until("the node is idle", || {
            cluster.call("sinfo", "-h -o %T").trim() == "idle"
        });
        cluster
    }

    /// Starts the daemon that signs Slurm's messages, with a key for this test alone.
    fn start_munge(&mut self, home: &str) {
        self.home.write("munge.key", format!("{home:?}").repeat(8));
        fs::set_permissions(self.home.path("munge.key"), Permissions::from_mode(0o600)).unwrap();
        let mut munge = Command::new("munged");
        munge
            .args(["--foreground", "--force"])
            .stderr(Stdio::null());
        munge.arg(format!("--socket={home}munge.socket"));
        for file in ["key", "pid", "log", "seed"] {
            munge.arg(format!("--{file}-file={home}munge.{file}"));
        }
        self.daemons.push(munge.spawn().unwrap());
        wait_until("munge listens", || self.home.path("munge.socket").exists());
    }

    /// Prepares a call of one of Slurm's programs on this cluster.
    fn command(&self, program: &str, arguments: &str) -> Command {
        let mut command = Command::new(program);
        command
            .args(arguments.words())
            .current_dir(self.home.path(""));
        command.env("SLURM_CONF", self.home.path("slurm.conf"));
        command
    }

    /// Runs one of Slurm's programs on this cluster, and returns what it printed.
    fn call(&self, program: &str, arguments: &str) -> String {
        Outcome::of(&mut self.command(program, arguments)).stdout
    }

    /// Submits the sweep of `x.toml`, and returns the ids of its job arrays, one for each stage.
    fn submit(&self, workspace: &Workspace, out: &str) -> Value {
        let mut command =
            workspace.command(with_path("sweep x.toml --slurm --json --out", out, ""));
        command.env("SLURM_CONF", self.home.path("slurm.conf"));
        Outcome::of(&mut command).json()["jobs"].take()
    }

    fn wait_for_empty_queue(&self) {
        wait_until("the queue is empty", || {
            self.call("squeue", "-h").is_empty()
        });
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        if std::thread::panicking() {
            for log in ["slurmctld.log", "slurmd.log"] {
                eprintln!("{:?}", fs::read_to_string(self.home.path(log)));
            }
        }
        self.call("scancel", "--full --signal=KILL --name=volgrid");
        for daemon in self.daemons.iter_mut().rev() {
            // A daemon that has already ended needs no stopping.
            if daemon.kill().is_ok() {
                let _ = daemon.wait();
            }
        }
    }
}

#[test]
#[ignore = "needs Slurm, munge and root"]
fn three_tasks_with_one_cancelled_and_resubmitted_end_as_one_process_does() {
    // The folder's name must reach the tasks as text. If a shell ran it, a file would appear.
    const OUT: &str = r#"it's "$(touch broken)" #1"#;
    const SLURM: &str = "[slurm]\ntasks = 3\ntime = '10'\npartition = 'main'";
    let cluster = Cluster::start();
    let workspace = workspace_for(&(staged_experiment(240) + SLURM));

    let jobs = cluster.submit(&workspace, OUT);
    assert_eq!(items(&jobs).len(), 3);
    cluster.call("scancel", &format!("{}_1", jobs[1]));
    cluster.wait_for_empty_queue();
    assert_eq!(workspace.json(["status", OUT])["state"], "stopped");
    assert!(!workspace.path(OUT).join("trials.csv").exists());

    cluster.submit(&workspace, OUT);
    cluster.wait_for_empty_queue();
    let status = workspace.json(["status", OUT]);
    assert_eq!(status["state"], "finished");
    assert_eq!(status["done"], 11);

    let notes = workspace.succeed(["run", "x.toml", "--out", OUT]).stderr;
    assert_contains(&notes, "trials: 0 run, 11 reused");
    workspace.succeed("run x.toml --out whole");
    assert_same_results(&workspace, "whole", OUT);
    for name in workspace.files("").keys() {
        assert!(!name.ends_with("broken"));
    }
}

#[test]
#[ignore = "needs Slurm, munge and root"]
fn a_warned_or_preempted_task_saves_and_requeues_itself_and_a_cancelled_one_does_not() {
    const ENDLESS: &str = "
        data.path = 'prices.csv'
        slurm = { tasks = 1, cpus = 3 }
        [[model]]
        kind = 'lstm'
        patience = 0
        seeds = 1
        grid.epochs = [1000000]
    ";
    let cluster = Cluster::start();
    let workspace = workspace_for(ENDLESS);
    let task = format!("{}_0", cluster.submit(&workspace, "out")[0]);
    let is_training = || workspace.run("status out").stdout.contains("1 running");
    let is_pending = || {
        cluster
            .call("squeue", &format!("-h -j {task} -o %T"))
            .trim()
            == "PENDING"
    };

    // The first is the signal that warns of the time limit, and the second pre-empts the task.
    let interruptions = [
        ("scancel", format!("--batch --signal=USR1 {task}")),
        (
            "sbatch",
            "--partition=urgent --cpus-per-task=3 --wrap=true".to_owned(),
        ),
    ];
    for (earlier, (program, arguments)) in interruptions.into_iter().enumerate() {
        wait_until("the task trains", is_training);
        cluster.call(program, &arguments);
        wait_until("it is requeued", is_pending);
        let log = workspace.read(format!("out/slurm/{task}.log"));
        assert_eq!(log.matches("interrupted").count(), earlier + 1);
    }
    assert!(
        workspace
            .files("out/trials")
            .keys()
            .any(|name| has_extension(name, "safetensors"))
    );

    wait_until("the task trains", is_training);
    cluster.call("scancel", &task);
    cluster.wait_for_empty_queue();
}
