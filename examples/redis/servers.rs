//! Redis servers on loopback that stop when they are dropped, so also after an error or a panic.

use std::net::TcpListener;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use redis::Connection;
use tempfile::TempDir;

use crate::Result;

pub const PATIENCE: Duration = Duration::from_secs(20);
const HOST: &str = "127.0.0.1";

pub struct Server {
    process: Child,
    port: u16,
    directory: TempDir,
}

impl Server {
    /// Starts a primary, or a replica of `primary`.
    pub fn start(primary: Option<&Server>) -> Result<Self> {
        // Another program can take a free port before the server binds it.
        Self::try_start(primary).or_else(|_| Self::try_start(primary))
    }

    fn try_start(primary: Option<&Server>) -> Result<Self> {
        let (directory, port) = (tempfile::tempdir()?, TcpListener::bind((HOST, 0))?.local_addr()?.port());
        let mut command = Command::new("redis-server");
        command.args(["--bind", HOST, "--port", &port.to_string()]);
        command.args(["--save", "", "--repl-diskless-sync-delay", "0"]);
        if let Some(primary) = primary {
            command.args(["--replicaof", HOST, &primary.port.to_string()]);
        }
        let log = std::fs::File::create(directory.path().join("log"))?;
        command.current_dir(&directory).stdin(Stdio::null()).stdout(log);
        let process = command
            .spawn()
            .map_err(|error| format!("cannot start redis-server; is it installed? {error}"))?;
        let mut server = Self { process, port, directory };
        server.wait_until_ready().map(|()| server)
    }

    /// Goes by the log, because whatever answers on the port before then is not our server.
    fn wait_until_ready(&mut self) -> Result<()> {
        let started = Instant::now();
        loop {
            let has_ended = self.process.try_wait()?.is_some();
            let log = std::fs::read_to_string(self.directory.path().join("log"))?;
            if has_ended || started.elapsed() > PATIENCE {
                return Err(format!("redis-server did not start:\n{log}").into());
            } else if log.contains("Ready to accept connections") {
                return Ok(());
            }
            std::thread::sleep(Duration::from_millis(10));
        }
    }

    pub fn connect(&self) -> Result<Connection> {
        let connection = redis::Client::open((HOST, self.port))?.get_connection_with_timeout(PATIENCE)?;
        connection.set_read_timeout(Some(2 * PATIENCE))?;
        Ok(connection)
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        // These fail only if it has ended already.
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}
