//! Turning pushed events into nodes.

use std::sync::Arc;

use xq_tree::TreeBuilder;
use xq_xdm::{Error, Item, Node, QName, Receiver, Result, Row, Sequence, SequenceBuilder, Tree};

use super::ContentWriter;

/// The sequence that `fill` writes. All nodes that it gives as events are roots of one new tree,
/// which costs far less than a tree for each, and have the base URI `base_uri`.
pub fn build(
    base_uri: Option<&str>,
    fill: impl FnOnce(&mut ContentWriter<'_>) -> Result<()>,
) -> Result<Sequence> {
    let mut builder = Builder {
        tree: TreeBuilder::new(),
        items: Vec::new(),
    };
    fill(&mut ContentWriter::building(&mut builder))?;
    builder.finish(base_uri)
}

struct Builder {
    tree: TreeBuilder,
    /// The items that came whole, each with the row of the next root.
    items: Vec<(Row, Item)>,
}

impl Builder {
    fn finish(mut self, base_uri: Option<&str>) -> Result<Sequence> {
        let mut items = self.items.into_iter().peekable();
        let mut result = SequenceBuilder::new();
        if self.tree.next_row() > 0 {
            self.tree.set_base_uri(base_uri.map(Arc::from));
            let tree = Arc::new(
                self.tree
                    .finish()
                    .map_err(|error| Error::limit(error.to_string()))?,
            );
            if items.len() == 0 && tree.end(0) == tree.len() {
                return Ok(Item::Node(Node::new(tree, 0)).into());
            }
            if items.len() == 0 {
                let roots: Vec<Row> = tree.roots().collect();
                return Ok(Sequence::from_rows(&tree, roots));
            }
            for root in tree.roots() {
                while let Some((_, item)) = items.next_if(|(before, _)| *before <= root) {
                    result.push(item);
                }
                result.push(Item::Node(Node::new(Arc::clone(&tree), root)));
            }
        }
        items.for_each(|(_, item)| result.push(item));
        Ok(result.finish())
    }
}

impl Receiver for Builder {
    fn item(&mut self, item: &Item) -> Result<()> {
        self.items.push((self.tree.next_row(), item.clone()));
        Ok(())
    }

    fn start_document(&mut self) -> Result<()> {
        self.tree.start_document(None, None);
        Ok(())
    }

    fn end_document(&mut self) -> Result<()> {
        self.end_element()
    }

    fn start_element(&mut self, name: &QName) -> Result<()> {
        self.tree.start_element(name);
        Ok(())
    }

    fn end_element(&mut self) -> Result<()> {
        self.tree.end();
        Ok(())
    }

    fn namespace(&mut self, prefix: &str, uri: &str) -> Result<()> {
        self.tree.namespace(prefix, uri);
        Ok(())
    }

    fn attribute(&mut self, name: &QName, value: &str) -> Result<()> {
        self.tree.attribute(name, value);
        Ok(())
    }

    fn text(&mut self, text: &str) -> Result<()> {
        self.tree.text(text);
        Ok(())
    }

    fn comment(&mut self, text: &str) -> Result<()> {
        self.tree.comment(text);
        Ok(())
    }

    fn processing_instruction(&mut self, target: &str, data: &str) -> Result<()> {
        self.tree.processing_instruction(target, data);
        Ok(())
    }

    fn copy(&mut self, tree: &Tree, row: Row) -> Result<()> {
        self.tree.copy(tree, row);
        Ok(())
    }
}
