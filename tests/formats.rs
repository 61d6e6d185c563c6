//! What each format means, through the library.

use pramcheck::Trace;

#[test]
fn the_plain_formats_load() {
    assert_eq!("a: W(x,1) R(y, \"a b\")\nb: R(x,null)".parse::<Trace>().unwrap().len(), 3);
    assert_eq!(Trace::load("examples/traces/cycle-example.txt").unwrap().len(), 18);
    assert_eq!(r#"{"process":"a","op":"write","key":"x","value":1}"#.parse::<Trace>().unwrap().len(), 1);
}
