//! Building all indexes of a tree, for storing.

use std::sync::Mutex;

use rayon::prelude::*;
use xq_tree::layout::word_class;
use xq_tree::{Buffer, ClassId, Row, Tree};

use super::stored::{ABSENT, Entry};
use super::values::{sort_numbers, sort_strings};
use super::{Names, has_values, is_listed};
use crate::backend::lock;
use crate::pack::Section;

/// The sections of an index blob.
pub(crate) struct Built {
    directory: Vec<Entry>,
    paths: Buffer<Row>,
    names: Buffer<Row>,
    strings: Buffer<Row>,
    numbers: Buffer<Row>,
}

impl Built {
    pub fn into_sections(self) -> Vec<Section<'static>> {
        let lists = [self.paths, self.names, self.strings, self.numbers];
        let mut sections = vec![Section::owned(self.directory.into())];
        sections.extend(lists.map(|rows| Section::owned(rows.into())));
        sections
    }
}

pub(crate) fn build(tree: &Tree, parallel: bool) -> Built {
    let _span = tracing::debug_span!("build_indexes").entered();
    let synopsis = tree.synopsis();
    let mut directory = vec![Entry::NOTHING; synopsis.classes().len()];
    let listed = synopsis.ids().filter(|&id| is_listed(synopsis.class(id)));
    let by_class = Lists::new(tree, listed.map(|id| [id]));
    let names = Names::new(synopsis);
    // A name that has one class shares that class's list.
    let shared = names.groups.iter().filter(|group| group.len() > 1);
    let by_name = Lists::new(tree, shared);
    for (id, entry) in synopsis.ids().zip(&mut directory) {
        entry.path = by_class.place(id).map_or(ABSENT, |(start, _)| start);
        (entry.name, entry.name_len) = by_name.place(id).unwrap_or((ABSENT, 0));
    }

    let (mut paths, mut names) = (
        Buffer::zeroed(by_class.len()),
        Buffer::zeroed(by_name.len()),
    );
    if parallel {
        rayon::join(
            || by_class.fill(tree, &mut paths),
            || by_name.fill(tree, &mut names),
        );
    } else {
        by_class.fill(tree, &mut paths);
        by_name.fill(tree, &mut names);
    }

    let covered = synopsis.ids().filter(|&id| has_values(synopsis, id));
    let total = covered.map(|id| synopsis.class(id).count as usize).sum();
    let (mut strings, mut numbers) = (Buffer::zeroed(total), Buffer::zeroed(total));
    let mut jobs = Vec::new();
    let (mut start, mut rest) = (0, (&mut strings[..], &mut numbers[..]));
    for (id, entry) in synopsis
        .ids()
        .zip(&mut directory)
        .filter(|(id, _)| has_values(synopsis, *id))
    {
        let count = synopsis.class(id).count as usize;
        let (strings, numbers) = (rest.0.split_at_mut(count), rest.1.split_at_mut(count));
        rest = (strings.1, numbers.1);
        entry.strings = start;
        start += count as u32;
        jobs.push(Job {
            rows: &paths[entry.path as usize..][..count],
            entry,
            strings: strings.0,
            numbers: numbers.0,
        });
    }
    // Largest first, so that threads end together and each allocates its keys once.
    jobs.sort_by_key(|job| std::cmp::Reverse(job.rows.len()));
    let queue = Mutex::new(jobs.into_iter());
    let work = |_| {
        let mut keys = None;
        for job in std::iter::from_fn(|| lock(&queue).next()) {
            let len = job.rows.len();
            job.run(
                tree,
                &mut keys.get_or_insert_with(|| Buffer::zeroed(len))[..len],
            );
        }
    };
    if parallel {
        (0..rayon::current_num_threads())
            .into_par_iter()
            .for_each(work);
    } else {
        work(0);
    }
    drop(queue);

    let mut number_count = 0;
    for entry in directory.iter_mut().filter(|entry| entry.numbers != ABSENT) {
        let (start, len) = (entry.numbers as usize, entry.number_len as usize);
        numbers.copy_within(start..start + len, number_count);
        entry.numbers = number_count as u32;
        number_count += len;
    }
    numbers.truncate(number_count);
    Built {
        directory,
        paths,
        names,
        strings,
        numbers,
    }
}

/// The sorting of one class.
struct Job<'a> {
    rows: &'a [Row],
    entry: &'a mut Entry,
    strings: &'a mut [Row],
    numbers: &'a mut [Row],
}

impl Job<'_> {
    fn run(self, tree: &Tree, keys: &mut [u128]) {
        self.entry.distinct = sort_strings(tree, self.rows, keys, self.strings);
        if let Some(len) = sort_numbers(tree, self.rows, keys, self.numbers) {
            (self.entry.numbers, self.entry.number_len) = (self.entry.strings, len as u32);
        }
    }
}

/// Lists of rows, end to end, one for each group of classes.
pub(super) struct Lists {
    /// For each class its list, or `ABSENT`.
    list_of: Vec<u32>,
    /// Where each list starts, and where the last one ends.
    starts: Vec<u32>,
}

impl Lists {
    pub fn new(tree: &Tree, groups: impl Iterator<Item = impl AsRef<[ClassId]>>) -> Self {
        let synopsis = tree.synopsis();
        let (mut list_of, mut starts, mut total) =
            (vec![ABSENT; synopsis.classes().len()], vec![0], 0);
        for (list, group) in (0..).zip(groups) {
            for &id in group.as_ref() {
                list_of[id.index()] = list;
                total += synopsis.class(id).count;
            }
            starts.push(total);
        }
        Self { list_of, starts }
    }

    pub fn len(&self) -> usize {
        self.starts.last().map_or(0, |&end| end as usize)
    }

    /// The start and the length of a class's list.
    pub fn place(&self, class: ClassId) -> Option<(u32, u32)> {
        let list = self.list_of[class.index()] as usize;
        let start = *self.starts.get(list)?;
        Some((start, self.starts[list + 1] - start))
    }

    pub fn fill(&self, tree: &Tree, rows: &mut [Row]) {
        const BLOCK: usize = 1024;
        if rows.is_empty() {
            return;
        }
        let mut cursors = self.starts.clone();
        let mut wanted = [(0, 0); BLOCK];
        for (block, words) in tree.parts().classes.all().chunks(BLOCK).enumerate() {
            // Listed and other rows alternate unpredictably, so they are told apart without a branch.
            let mut len = 0;
            for (at, &word) in words.iter().enumerate() {
                let list = self.list_of[word_class(word).index()];
                wanted[len % BLOCK] = (list, (block * BLOCK + at) as Row);
                len += usize::from(list != ABSENT);
            }
            for &(list, row) in &wanted[..len] {
                let cursor = &mut cursors[list as usize];
                rows[*cursor as usize] = row;
                *cursor += 1;
            }
        }
    }
}
