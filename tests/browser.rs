//! The HTML report in headless Chromium, driven through its debugging pipe.

#![cfg(unix)]

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Child, ChildStdout, Command, Stdio};

use assert_cmd::cargo::cargo_bin_cmd;
use serde_json::{Value, json};

const FLAGS: &str = "--headless --remote-debugging-pipe --disable-gpu --disable-quic --no-first-run \
    --disable-background-networking --disable-component-update --disable-sync --window-size=1280,900";

struct Browser {
    child: Child,
    replies: BufReader<ChildStdout>,
    session: Option<Value>,
    events: Vec<Value>,
}

impl Browser {
    fn open(page: &Path, profile: &Path) -> Self {
        // Chromium expects its pipe on descriptors 3 and 4.
        let mut command = Command::new("sh");
        command.args(["-c", r#"exec chromium "$@" 3<&0 4>&1 </dev/null >/dev/null"#, "sh"]);
        command.args(FLAGS.split_whitespace()).arg(format!("--user-data-dir={}", profile.display()));
        // It does not start as root otherwise.
        command.args(rustix::process::geteuid().is_root().then_some("--no-sandbox"));
        let mut child =
            command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        let replies = BufReader::new(child.stdout.take().unwrap());
        let mut browser = Self { child, replies, session: None, events: Vec::new() };

        let target = browser.call("Target.createTarget", json!({"url": "about:blank"}))["targetId"].take();
        let mut attached =
            browser.call("Target.attachToTarget", json!({"targetId": target, "flatten": true}));
        browser.session = Some(attached["sessionId"].take());
        for domain in ["Page", "Runtime", "Log", "Network"] {
            browser.call(&format!("{domain}.enable"), json!({}));
        }
        browser.events.clear();
        browser.call("Page.navigate", json!({"url": format!("file://{}", page.display())}));
        while browser.events_named("Page.loadEventFired").is_empty() {
            browser.receive();
        }
        browser
    }

    fn send(&mut self, method: &str, params: Value) -> std::io::Result<()> {
        let mut message = json!({"id": 1, "method": method, "params": params});
        self.session.iter().for_each(|session| message["sessionId"] = session.clone());
        write!(self.child.stdin.as_mut().unwrap(), "{message}\0")
    }

    /// The next message if it is a reply. An event is put aside.
    fn receive(&mut self) -> Option<Value> {
        let mut bytes = Vec::new();
        self.replies.read_until(0, &mut bytes).unwrap();
        assert_eq!(bytes.pop(), Some(0), "chromium has ended; is it on PATH?");
        let message: Value = serde_json::from_slice(&bytes).unwrap();
        if message.get("id").is_some() {
            return Some(message);
        }
        self.events.push(message);
        None
    }

    fn call(&mut self, method: &str, params: Value) -> Value {
        self.send(method, params).expect("chromium on PATH");
        let mut reply = std::iter::repeat_with(|| self.receive()).flatten().next().unwrap();
        assert!(reply.get("error").is_none(), "{method}: {reply}");
        reply["result"].take()
    }

    fn events_named(&self, method: &str) -> Vec<&Value> {
        self.events.iter().filter(|event| event["method"] == method).collect()
    }

    /// The value of `expression` for each element `e` that `selector` matches.
    fn each(&mut self, selector: &str, expression: &str) -> Vec<Value> {
        let expression =
            format!("[...document.querySelectorAll({})].map(e => {expression})", json!(selector));
        let mut result =
            self.call("Runtime.evaluate", json!({"expression": expression, "returnByValue": true}));
        serde_json::from_value(result["result"]["value"].take()).unwrap_or_else(|_| panic!("{result}"))
    }

    /// Clicks, with the mouse, the middle of the last element that `selector` matches.
    fn click(&mut self, selector: &str) {
        let bounds = "(e.scrollIntoView({block: 'center'}), e.getBoundingClientRect().toJSON())";
        let bounds = self.each(selector, bounds).pop().expect("something to click");
        let middle =
            |start: &str, size: &str| bounds[start].as_f64().unwrap() + bounds[size].as_f64().unwrap() / 2.0;
        let (x, y) = (middle("x", "width"), middle("y", "height"));
        for kind in ["mouseMoved", "mousePressed", "mouseReleased"] {
            self.call(
                "Input.dispatchMouseEvent",
                json!({"type": kind, "x": x, "y": y, "button": "left", "clickCount": 1}),
            );
        }
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        self.session = None;
        if self.send("Browser.close", json!({})).is_err() {
            let _ = self.child.kill();
        }
        let _ = self.child.wait();
    }
}

#[test]
#[ignore = "needs chromium"]
fn the_report_explains_draws_and_shows_a_chosen_reads_source() {
    let directory = tempfile::tempdir().unwrap();
    let [trace, page, profile] =
        ["log.txt", "report.html", "profile"].map(|name| directory.path().join(name));
    let markup = r#""<img src=x onerror=alert(1)>""#;
    fs::write(
        &trace,
        format!("ann: W(x,{markup})\nann: W(x,2)\nbob: R(x,2)\nbob: R(x,{markup})\ncy: R(x,{markup}) R(x,2)"),
    )
    .unwrap();
    cargo_bin_cmd!("pramcheck").arg("check").arg(&trace).arg("--html").arg(&page).assert().code(1);
    let mut browser = Browser::open(&page, &profile);

    assert_eq!(
        browser.each("nav li", "e.innerText"),
        ["bob ✗ violation", "ann ✓ consistent", "cy ✓ consistent"]
    );
    let steps = browser.each(".explanation li", "e.innerText");
    assert_eq!(steps[0], format!("ann wrote x = {markup} (line 1) and then x = 2 (line 2)"));
    assert_eq!(browser.each(".lane text", "e.textContent"), ["bob", "ann"]);
    assert_eq!(browser.each(".arrow.cycle path", "e.getTotalLength() > 10"), [true, true]);

    let opaque_arrows = |browser: &mut Browser| {
        browser.each(".arrow", "getComputedStyle(e).opacity").iter().filter(|&opacity| opacity == "1").count()
    };
    assert_eq!(opaque_arrows(&mut browser), 5);
    browser.click("li.s2");
    assert_eq!(opaque_arrows(&mut browser), 1);

    let marked = |browser: &mut Browser| {
        let rows =
            "getComputedStyle(e, '::after').content.includes('source') && e.querySelector('code').innerText";
        browser.each("#p2 .row", rows).into_iter().filter(Value::is_string).collect::<Vec<_>>()
    };
    browser.click("nav a[href='#p2']");
    assert!(marked(&mut browser).is_empty());
    browser.click("#p2 summary");
    assert_eq!(marked(&mut browser), ["wrote x = 2"]);
    assert_eq!(browser.each("#p2 [open] p", "e.innerText"), ["Source: ann wrote x = 2 (line 2)"]);

    for trouble in ["Runtime.exceptionThrown", "Log.entryAdded", "Page.javascriptDialogOpening"] {
        assert_eq!(browser.events_named(trouble), [] as [&Value; 0]);
    }
    assert_eq!(browser.events_named("Network.requestWillBeSent").len(), 1);
}
