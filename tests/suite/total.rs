//! Several instances at once, and the folder that keeps their results.

use crate::support::{Desk, case};
use serde_json::Value;

#[test]
fn total_adds_up_a_folder_and_goes_on_past_a_broken_file() {
    let desk = Desk::new();
    desk.write("all/a.in", case("example.in"));
    desk.write("all/b.in.txt", case("greedy-trap.in"));
    let total = desk.json("total all -o answers");
    assert_eq!([&total["score"], &total["bound"]], [562_500 + 326_797; 2]);
    assert_eq!(desk.json("score all/b.in.txt answers/b.out")["score"], 326_797);
    desk.run("verify all/a.in answers/a.cert").ok();
    desk.write("all/aa.in", "nonsense");
    assert!(desk.run("total all").says(2, &["aa.in, line 1"]).out.contains("889297"));
}

fn names(list: &Value) -> Vec<&str> {
    list.as_array().unwrap().iter().map(|item| item["name"].as_str().unwrap()).collect()
}

#[test]
fn instances_are_found_by_their_content_and_the_rest_is_named() {
    let desk = Desk::new();
    for name in ["all/a.dat", "all/a.in", "all/b.txt", "all/c", "all/deeper/a.in", "all/.hidden"] {
        desk.write(name, format!("\u{feff}{}", case("example.in")));
    }
    desk.write("all/a.out", case("example.valid.out"));
    desk.write("all/notes.txt", "one two three four five");
    desk.shell("gzip all/c && mkfifo all/pipe").ok();
    let ran = desk
        .run("total all example.in all/deeper/a.in all/b.txt -o answers --json")
        .says(0, &["passed over all/notes.txt"]);
    let total = ran.json();
    assert_eq!(names(&total["instances"]), ["a.dat", "a", "b", "c", "example", "a.in"]);
    assert_eq!(names(&total["passed_over"]), ["all/a.out", "all/deeper", "all/notes.txt", "all/pipe", "all/b.txt"]);
    assert_eq!(total["score"], 6 * 562_500);
    desk.run("total answers").says(2, &["answers: no file here"]);
    desk.run("total all/notes.txt").says(2, &["notes.txt, line 1"]);
}
