//! The pages of the manual, split into prose and blocks of code.

use std::{fs, mem, path::PathBuf};

use crate::harness::repository;

pub struct Page {
    pub path: PathBuf,
    pub prose: String,
    pub blocks: Vec<Block>,
}

pub struct Block {
    /// The line of its opening fence, from 1.
    pub line: usize,
    pub language: String,
    pub text: String,
    /// From the line `<!-- test: NAME -->` right above it.
    pub test: Option<String>,
}

pub fn pages() -> Vec<Page> {
    let docs = fs::read_dir(repository().join("docs")).unwrap();
    let mut paths = Vec::from_iter(docs.map(|entry| entry.unwrap().path()));
    paths.retain(|path| path.extension().is_some_and(|it| it == "md"));
    paths.sort();
    let others = ["README.md", "CHANGELOG.md", "CONTRIBUTING.md"];
    paths.extend(others.map(|name| repository().join(name)));
    paths.into_iter().map(Page::read).collect()
}

impl Page {
    pub fn read(path: PathBuf) -> Self {
        let text = fs::read_to_string(&path).unwrap();
        let (mut prose, mut blocks, mut above) = (String::new(), Vec::new(), "");
        let mut lines = (1..).zip(text.lines());
        while let Some((number, line)) = lines.next() {
            let above = mem::replace(&mut above, line);
            let Some(language) = line.trim().strip_prefix("```") else {
                prose.extend([line, "\n"]);
                continue;
            };
            let inside = lines.by_ref().take_while(|(_, line)| line.trim() != "```");
            let test = above.trim().strip_prefix("<!-- test: ");
            blocks.push(Block {
                line: number,
                language: language.into(),
                text: inside.flat_map(|(_, line)| [line, "\n"]).collect(),
                test: test.and_then(|it| it.strip_suffix(" -->")).map(Into::into),
            });
        }
        Self {
            path,
            prose,
            blocks,
        }
    }

    pub fn name(&self) -> &str {
        self.path.file_name().unwrap().to_str().unwrap()
    }

    /// The code in its sentences and tables.
    pub fn spans(&self) -> impl Iterator<Item = String> {
        let spans = self.prose.split('`').skip(1).step_by(2);
        spans.map(|span| span.replace('\n', " "))
    }

    /// What GitHub makes of each heading.
    pub fn anchors(&self) -> impl Iterator<Item = String> {
        let headings = self.prose.lines().filter(|line| line.starts_with('#'));
        headings.map(|heading| {
            let words = heading.trim_start_matches('#').trim().to_lowercase();
            let is_dropped = |it: char| !it.is_alphanumeric() && !" -_".contains(it);
            words.replace(is_dropped, "").replace(' ', "-")
        })
    }
}

impl Block {
    /// A reader is to save a script whose first line is a comment that begins with its name.
    pub fn file_name(&self) -> Option<&str> {
        let mut words = self.text.split([' ', '\n', ':']);
        let (comment, name) = (words.next()?, words.next()?);
        let is_script = name.ends_with(".rhai") || name.ends_with(".py");
        (matches!(comment, "//" | "#") && is_script).then_some(name)
    }

    pub fn is_for_a_shell(&self) -> bool {
        matches!(&*self.language, "console" | "sh" | "bash" | "shell")
    }

    pub fn has_commands(&self) -> bool {
        self.is_for_a_shell() || self.language == "python" && self.file_name().is_none()
    }
}
