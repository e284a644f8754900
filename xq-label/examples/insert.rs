//! Labels a small tree under each scheme, and asks each for a label between two siblings.

use xq_label::{Dewey, LabelBuf, LabelingScheme, Ordpath, Region, Shape};

fn main() {
    // <book><title/><chapter><p/></chapter></book>
    let nodes = Shape::from_levels(&[0, 1, 1, 2]);
    for scheme in [&Region as &dyn LabelingScheme, &Dewey, &Ordpath] {
        let mut labels = LabelBuf::new();
        scheme.label(None, &nodes, &mut labels);
        let shown: Vec<_> = labels.iter().map(|label| scheme.describe(label)).collect();
        println!("{}: {}", scheme.name(), shown.join("  "));
        match scheme.between(Some(&labels[0]), Some(&labels[1]), Some(&labels[2])) {
            Some(label) => println!("  a node after the title is {}", scheme.describe(&label)),
            None => println!(
                "  a node after the title relabels: {:?}",
                scheme.relabeling()
            ),
        }
    }
}
