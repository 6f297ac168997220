//! Sweeps on a real Slurm: one node on loopback, with its own munge socket, started and stopped here.

use std::net::TcpListener;
use std::os::unix::fs::PermissionsExt;
use std::process::{Child, Command, Stdio};

use crate::support::*;
use crate::sweep::{assert_same_results, desk, experiment, wait_until};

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
        let host = Outcome::of(Command::new("uname").arg("-n"))
            .stdout
            .trim()
            .split('.')
            .next()
            .unwrap()
            .to_owned();
        let listeners = [(); 2].map(|()| TcpListener::bind("127.0.0.1:0").unwrap());
        let [controller, node] = listeners.map(|own| own.local_addr().unwrap().port());
        // A requeued job waits until its credential has expired, which by default takes two minutes.
        let settings = format!(
            "ClusterName=test\nSlurmctldHost={host}(127.0.0.1)\nSlurmctldPort={controller}\nSlurmdPort={node}\nSlurmUser=root\n\
             AuthInfo=socket={home}munge.socket,cred_expire=8\nCommunicationParameters=NoInAddrAny,NoCtldInAddrAny\n\
             StateSaveLocation={home}state\nSlurmdSpoolDir={home}spool\nSlurmctldPidFile={home}slurmctld.pid\nSlurmdPidFile={home}slurmd.pid\n\
             SlurmctldLogFile={home}slurmctld.log\nSlurmdLogFile={home}slurmd.log\nProctrackType=proctrack/linuxproc\nTaskPlugin=task/none\n\
             SelectType=select/cons_tres\nSelectTypeParameters=CR_CPU\nMpiDefault=none\nSlurmdParameters=config_overrides\n\
             SchedulerParameters=batch_sched_delay=0,sched_interval=1\nPreemptType=preempt/partition_prio\nPreemptMode=CANCEL\nMailProg=/bin/true\n\
             NodeName={host} NodeAddr=127.0.0.1 CPUs=3\nPartitionName=main Nodes=ALL Default=YES PriorityTier=1 GraceTime=60\n\
             PartitionName=urgent Nodes=ALL PriorityTier=9\n"
        );
        cluster.home.write("slurm.conf", settings);
        cluster
            .home
            .write("munge.key", format!("{home:?}").repeat(8));
        std::fs::set_permissions(
            cluster.home.path("munge.key"),
            PermissionsExt::from_mode(0o600),
        )
        .unwrap();
        let files = ["socket", "key-file", "pid-file", "log-file", "seed-file"].map(|option| {
            format!(
                "--{option}={home}munge.{}",
                option.trim_end_matches("-file")
            )
        });
        let munge = Command::new("munged")
            .args(["--foreground", "--force"])
            .args(files)
            .stderr(Stdio::null())
            .spawn();
        cluster.daemons.push(munge.unwrap());
        wait_until("munge listens", || {
            cluster.home.path("munge.socket").exists()
        });
        for daemon in ["slurmctld", "slurmd"] {
            cluster.daemons.push(
                cluster
                    .command(daemon, &["-D"])
                    .stderr(Stdio::null())
                    .spawn()
                    .unwrap(),
            );
        }
        wait_until("the node is idle", || {
            cluster.ask("sinfo", &["-h", "-o", "%T"]).trim() == "idle"
        });
        cluster
    }

    fn command(&self, program: &str, arguments: &[&str]) -> Command {
        let mut command = Command::new(program);
        command
            .args(arguments)
            .env("SLURM_CONF", self.home.path("slurm.conf"))
            .current_dir(self.home.path(""));
        command
    }

    fn ask(&self, program: &str, arguments: &[&str]) -> String {
        Outcome::of(&mut self.command(program, arguments)).stdout
    }

    fn submit(&self, desk: &Workspace, out: &str) -> serde_json::Value {
        let mut command = desk.command(&["sweep", "x.toml", "--slurm", "--json", "--out", out]);
        let ran = Outcome::of(command.env("SLURM_CONF", self.home.path("slurm.conf")));
        serde_json::from_str(&ran.stdout).unwrap_or_else(|_| panic!("{}", ran.stderr))
    }

    fn drain(&self) {
        wait_until("the queue is empty", || {
            self.ask("squeue", &["-h"]).is_empty()
        });
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        if std::thread::panicking() {
            ["slurmctld.log", "slurmd.log"]
                .iter()
                .for_each(|log| eprintln!("{:?}", std::fs::read_to_string(self.home.path(log))));
        }
        self.ask("scancel", &["--full", "--signal=KILL", "--name=volgrid"]);
        for daemon in self.daemons.iter_mut().rev() {
            let _ = daemon.kill().and_then(|()| daemon.wait());
        }
    }
}

#[test]
#[ignore = "needs Slurm, munge and root"]
fn three_tasks_with_one_cancelled_and_resubmitted_end_as_one_process_does() {
    // The name must reach the tasks as text.
    const OUT: &str = "it's \"$(touch broken)\" #1";
    let (cluster, desk) = (
        Cluster::start(),
        desk(&format!(
            "{}[slurm]\ntasks = 3\ntime = '10'\npartition = 'main'\n",
            experiment(240)
        )),
    );
    let first = cluster.submit(&desk, OUT);
    assert_eq!(first["jobs"].as_array().unwrap().len(), 3);
    let task = format!("{}_1", first["jobs"][1]);
    cluster.ask("scancel", &[&task]);
    cluster.drain();
    assert!(
        desk.json(&["status", OUT])["state"] == "stopped"
            && !desk.path(&format!("{OUT}/trials.csv")).exists()
    );

    cluster.submit(&desk, OUT);
    cluster.drain();
    let status = desk.json(&["status", OUT]);
    assert!(
        status["state"] == "finished" && status["done"] == 11,
        "{status}"
    );
    assert!(
        desk.succeed(&["run", "x.toml", "--out", OUT])
            .stderr
            .contains("trials: 0 run, 11 reused")
    );
    desk.succeed(&["run", "x.toml", "--out", "whole"]);
    assert_same_results(&desk, "whole", OUT);
    assert!(desk.files("").keys().all(|path| !path.ends_with("broken")));
}

#[test]
#[ignore = "needs Slurm, munge and root"]
fn a_warned_or_preempted_task_saves_and_requeues_itself_and_a_cancelled_one_does_not() {
    let endless = "[data]\npath = 'prices.csv'\n[[model]]\nkind = 'lstm'\npatience = 0\nseeds = 1\ngrid = { epochs = [1000000] }\n";
    let (cluster, desk) = (
        Cluster::start(),
        desk(&format!("{endless}[slurm]\ntasks = 1\ncpus = 3\n")),
    );
    let task = format!("{}_0", cluster.submit(&desk, "out")["jobs"][0]);
    let running = || {
        Outcome::of(&mut desk.command(&["status", "out"]))
            .stdout
            .contains("1 running")
    };
    let state = || cluster.ask("squeue", &["-h", "-j", &task, "-o", "%T"]);
    let interruptions = || {
        desk.read(&format!("out/slurm/{task}.log"))
            .matches("interrupted")
            .count()
    };
    let stops: [(&str, &[&str]); 2] = [
        ("scancel", &["--batch", "--signal=USR1", &task]),
        (
            "sbatch",
            &["--partition=urgent", "--cpus-per-task=3", "--wrap=true"],
        ),
    ];
    for (round, (program, arguments)) in stops.into_iter().enumerate() {
        wait_until("the task trains", running);
        cluster.ask(program, arguments);
        wait_until("it is requeued", || state().trim() == "PENDING");
        assert_eq!(interruptions(), round + 1);
    }
    assert!(
        desk.files("out/trials")
            .keys()
            .any(|path| path.extension().is_some_and(|own| own == "safetensors"))
    );
    wait_until("the task trains", running);
    cluster.ask("scancel", &[&task]);
    cluster.drain();
}
