//! Writes the same page with three output methods.

use xq_serialize::{Parameters, Serializer};
use xq_xdm::{QName, Receiver};

fn main() -> xq_xdm::Result<()> {
    for method in ["xml", "html", "text"] {
        let mut parameters = Parameters::default();
        parameters.set("method", method)?;
        parameters.set("indent", "yes")?;
        parameters.set_terminator('\n');

        let mut page = Serializer::new(std::io::stdout(), parameters)?;
        for name in ["html", "body", "p"] {
            page.start_element(&QName::local(name))?;
        }
        page.text("Salt & pepper")?;
        page.start_element(&QName::local("br"))?;
        for _ in 0..4 {
            page.end_element()?;
        }
        page.finish()?;
    }
    Ok(())
}
