//! The report page, as text and in headless Chromium.

use crate::compare::classroom;
use crate::support::{Desk, case};
use serde_json::Value;

const MARKUP_NAME: &str = "<img src=x onerror=alert(1)>&amp;-and-a-name-far-too-long-for-one-line-on-a-phone.out";

/// Loads the page in a frame of the given width, and measures it from outside.
fn measure(desk: &Desk, width: u32, dark: bool) -> Value {
    let probe = "<body><script>function probe(frame) {
        const page = frame.contentDocument, root = page.documentElement;
        page.querySelectorAll('details').forEach(details => details.open = true);
        const style = frame.contentWindow.getComputedStyle(page.body);
        document.body.textContent = 'RESULT' + JSON.stringify({
            overflow: root.scrollWidth - root.clientWidth,
            paper: style.backgroundColor,
            charts: [...page.querySelectorAll('svg')].filter(svg => svg.getBoundingClientRect().width > 0).length,
            foreign: page.querySelectorAll('img, script, [src], a[href]').length,
            requests: frame.contentWindow.performance.getEntriesByType('resource').length,
            rows: page.querySelectorAll('tr').length,
        }) + 'RESULT';
    }</script>";
    desk.write(
        "probe.html",
        format!("{probe}<iframe src=a.html width={width} height=800 onload=probe(this)></iframe>"),
    );
    let flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking \
        --disable-component-update --disable-sync --allow-file-access-from-files --user-data-dir=profile \
        $([ \"$(id -u)\" = 0 ] && echo --no-sandbox)";
    let scheme = u8::from(!dark);
    let dom = desk.shell(&format!(
        "chromium {flags} --blink-settings=preferredColorScheme={scheme} --dump-dom \"file://$PWD/probe.html\""
    ));
    serde_json::from_str(dom.ok().out.split("RESULT").nth(1).unwrap()).unwrap()
}

#[test]
fn the_page_states_the_verdict_and_escapes_names() {
    let desk = classroom();
    desk.write(&format!("class/{MARKUP_NAME}"), case("example.valid.out"));
    desk.run("compare example.in class --report a.html").ok();
    let page = desk.read("a.html");
    for phrase in [
        "scores 462500. The optimum is 562500",
        "562500 (+100000): in cache 0, add 1, 3 and remove 2",
        "&lt;img src=x",
        "over capacity",
        "3 serve nobody",
    ] {
        assert!(page.contains(phrase), "{phrase}");
    }
    assert!(!page.contains("<img") && !page.contains("<script"));
}

#[test]
fn solve_draws_a_page_even_when_nothing_fits() {
    let desk = Desk::new();
    for text in [case("nothing-fits.in"), "0 0 0 0 0\n".into()] {
        desk.write("a.in", text);
        desk.run("solve a.in --report a.html").ok();
        assert!(
            desk.read("a.html").contains("The best score is 0, which is optimal")
                && !desk.read("a.html").contains("NaN")
        );
    }
}

#[test]
#[ignore = "needs chromium"]
fn with_chromium_a_thousand_caches_fit_a_phone_and_a_desktop_in_light_and_dark() {
    let desk = Desk::new();
    desk.run("generate --shape regional --caches 1000 --endpoints 400 --requests 4000 -o a.in").ok();
    desk.write(&format!("class/{MARKUP_NAME}"), "0\n");
    desk.run("compare a.in class --work-limit 500000 --report a.html").ok();
    for (width, dark, paper) in [(360, true, "rgb(21, 24, 28)"), (1200, false, "rgb(255, 255, 255)")] {
        let page = measure(&desk, width, dark);
        assert_eq!([&page["overflow"], &page["foreign"], &page["requests"], &page["charts"]], [0, 0, 0, 3], "{page}");
        assert!(page["paper"] == paper && page["rows"].as_u64() > Some(1000), "{page}");
    }
}
