//! Reads a delimited table into columns, a chunk at a time and in parallel.

use memchr::{memchr, memchr_iter};
use rayon::prelude::*;

use super::fields::{self, Field, MAX_LINE, Splitter};
use super::time::{self, Order};
use super::{at_line, number, quoted};
use crate::error::{Error, Result};

/// Bytes in one parallel task.
const TASK_BYTES: usize = 1 << 18;

/// The texts of a column, end to end.
#[derive(Clone, Debug, Default)]
pub struct Texts {
    joined: String,
    ends: Vec<usize>,
}

impl Texts {
    /// Adds one text.
    pub fn push(&mut self, text: &str) {
        self.joined.push_str(text);
        self.ends.push(self.joined.len());
    }

    /// The texts in their order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &str> {
        (0..self.ends.len())
            .map(|i| &self.joined[if i == 0 { 0 } else { self.ends[i - 1] }..self.ends[i]])
    }
}

/// The values of one column, whose variant says how its fields are read.
#[derive(Clone, Debug)]
pub enum Column {
    /// Not read at all.
    Skipped,
    /// Numbers, with NaN for blanks.
    Numbers(Vec<f64>),
    /// Quadkeys, each as the number that "1" and its digits make in base 4.
    Quadkeys(Vec<f64>),
    /// Times whose year comes first.
    Times(Vec<i64>),
    /// Text.
    Texts(Texts),
}

impl Column {
    #[inline]
    fn push(&mut self, field: Field, decimal_comma: bool) -> std::result::Result<(), String> {
        match self {
            Self::Skipped => {}
            Self::Numbers(values) => {
                values.push(number::parse(field.raw.trim_ascii(), decimal_comma)?)
            }
            Self::Quadkeys(values) => {
                crate::space::quadtree::Tile::parse(&field.text()).map_err(
                    |error| match error {
                        Error::Input(_) => format!("{} is not a quadkey", quoted(field.raw)),
                        other => other.to_string(),
                    },
                )?;
                values.push(
                    field.raw.iter().fold(1.0, |sum, digit| 4.0 * sum + f64::from(digit - b'0')),
                );
            }
            Self::Times(values) => {
                values.push(time::parse(field.raw.trim_ascii(), Order::Unknown)?)
            }
            Self::Texts(texts) => texts.push(&field.text()),
        }
        Ok(())
    }

    /// Adds the last value again, if that is cheaper than reading it, and says whether it did.
    #[inline]
    fn repeat(&mut self) -> bool {
        let (Self::Numbers(values) | Self::Quadkeys(values)) = self else { return false };
        values.last().copied().map(|last| values.push(last)).is_some()
    }

    fn append(&mut self, more: &Self) {
        match (self, more) {
            (Self::Numbers(values), Self::Numbers(more))
            | (Self::Quadkeys(values), Self::Quadkeys(more)) => values.extend(more),
            (Self::Times(values), Self::Times(more)) => values.extend(more),
            (Self::Texts(texts), Self::Texts(more)) => {
                more.iter().for_each(|text| texts.push(text))
            }
            _ => {}
        }
    }
}

/// How a table is written.
#[derive(Clone, Copy, Debug)]
pub struct Dialect {
    /// What separates fields, or `None` for any run of spaces and tabs.
    pub delimiter: Option<u8>,
    /// Whether every comma in a number is a decimal mark.
    pub decimal_comma: bool,
    /// Whether the first column is free text, so that a row of data may look like a comment.
    pub free_first_column: bool,
}

/// Rows that were read.
#[derive(Clone, Debug)]
pub struct Rows {
    /// The line on which each row starts.
    pub lines: Vec<u64>,
    /// Their values.
    pub columns: Vec<Column>,
}

/// A reader that is fed a file's text in pieces of any size.
#[derive(Debug)]
pub struct Table {
    dialect: Dialect,
    empty: Rows,
    rows: Rows,
    /// The start of a row that the last piece left unfinished, and its line.
    pending: Vec<u8>,
    line: u64,
}

impl Table {
    /// A reader into empty `columns`, of text that starts on `line`.
    pub fn new(dialect: Dialect, columns: Vec<Column>, line: u64) -> Self {
        let empty = Rows { lines: Vec::new(), columns };
        Self { dialect, rows: empty.clone(), empty, pending: Vec::new(), line }
    }

    /// Reads the whole rows of `text`. An empty `text` marks the end of the file.
    pub fn feed(&mut self, text: &[u8]) -> Result<()> {
        // The first line mostly ends the unfinished row, and then the rest needs no copy.
        let (first, rest) = text.split_at(memchr(b'\n', text).map_or(0, |at| at + 1));
        self.join(first, false)?;
        self.join(rest, text.is_empty())
    }

    /// Reads the unfinished row with `text` after it, which may be the file's `last`.
    fn join(&mut self, text: &[u8], last: bool) -> Result<()> {
        let mut joined = std::mem::take(&mut self.pending);
        let text = if joined.is_empty() {
            text
        } else {
            joined.extend_from_slice(text);
            &joined
        };
        let whole =
            if last { text.len() } else { memchr::memrchr(b'\n', text).map_or(0, |at| at + 1) };
        let tasks = self.tasks(&text[..whole]);
        let parts: Vec<_> = tasks
            .into_par_iter()
            .with_max_len(1)
            .map(|(text, line)| self.read(text, line))
            .collect();
        let mut used = 0;
        for part in parts {
            let (rows, bytes, line) = part?;
            self.rows.lines.extend(rows.lines);
            self.rows
                .columns
                .iter_mut()
                .zip(&rows.columns)
                .for_each(|(all, more)| all.append(more));
            (used, self.line) = (used + bytes, line);
        }
        if last && used < text.len() {
            return Err(at_line(
                self.line,
                "a quote opens and never closes; is the file truncated?",
            ));
        }
        check_length(text.len() - used, self.line)?;
        self.pending = text[used..].to_vec();
        Ok(())
    }

    /// Hands over the rows that were read since the last call.
    pub fn take(&mut self) -> Rows {
        std::mem::replace(&mut self.rows, self.empty.clone())
    }

    /// Pieces of `text` that start on a row, each with its line.
    fn tasks<'a>(&self, mut text: &'a [u8]) -> Vec<(&'a [u8], u64)> {
        let (mut tasks, mut line) = (Vec::new(), self.line);
        while text.len() > TASK_BYTES {
            let Some(end) = memchr(b'\n', &text[TASK_BYTES..]) else { break };
            let (task, rest) = text.split_at(TASK_BYTES + end + 1);
            // After a quote, only reading on can tell which line feeds end a row.
            if memchr(b'"', task).is_some() {
                break;
            }
            tasks.push((task, line));
            (text, line) = (rest, line + memchr_iter(b'\n', task).count() as u64);
        }
        tasks.push((text, line));
        tasks
    }

    /// The rows of `text` up to an open quote, with the bytes that they took and the next line.
    fn read(&self, text: &[u8], mut line: u64) -> Result<(Rows, usize, u64)> {
        let (mut rows, mut splitter, mut at) = (self.empty.clone(), Splitter::default(), 0);
        while at < text.len() {
            let rest = &text[at..];
            let first_line = memchr(b'\n', rest).map_or(rest.len(), |end| end + 1);
            check_length(first_line, line)?;
            let length = if fields::is_comment(&rest[..first_line]) {
                self.check_comment(&rest[..first_line], line)?;
                first_line
            } else {
                let Some(length) = splitter.split(rest, self.dialect.delimiter) else {
                    break;
                };
                check_length(length, line)?;
                self.push(&mut rows, &splitter.fields, splitter.repeated, line)?;
                length
            };
            line += if length == first_line {
                1
            } else {
                memchr_iter(b'\n', &rest[..length]).count() as u64
            };
            at += length;
        }
        Ok((rows, at, line))
    }

    fn check_comment(&self, row: &[u8], line: u64) -> Result<()> {
        let mut fields = Vec::new();
        fields::split(row, self.dialect.delimiter, &mut fields);
        let is_row = || self.push(&mut self.empty.clone(), &fields, 0, line).is_ok();
        if self.dialect.free_first_column && is_row() {
            return Err(at_line(
                line,
                "this is either a comment or a row of data; delete it or its first character",
            ));
        }
        Ok(())
    }

    /// Adds a row, whose first `repeated` fields are those of the row before it.
    #[inline]
    fn push(&self, rows: &mut Rows, fields: &[Field], repeated: usize, line: u64) -> Result<()> {
        let (found, wanted) = (fields.len(), rows.columns.len());
        let filled =
            fields.iter().rposition(|field| !field.raw.is_empty()).map_or(0, |last| last + 1);
        if filled == 0 {
            return Ok(());
        }
        if found < wanted || filled > wanted {
            let hint = if found < wanted { "; is the file truncated?" } else { "" };
            return Err(at_line(
                line,
                format!("the row has {found} fields where {wanted} are expected{hint}"),
            ));
        }
        for (index, (column, &field)) in rows.columns.iter_mut().zip(fields).enumerate() {
            // An empty field may repeat that of a blank row, which left no values.
            if index < repeated && !field.raw.is_empty() && column.repeat() {
                continue;
            }
            column.push(field, self.dialect.decimal_comma).map_err(|message| Error::Format {
                message,
                line: Some(line),
                column: Some(index + 1),
            })?;
        }
        rows.lines.push(line);
        Ok(())
    }
}

fn check_length(bytes: usize, line: u64) -> Result<()> {
    if bytes <= MAX_LINE {
        return Ok(());
    }
    Err(at_line(
        line,
        format!("the row is longer than the limit of {MAX_LINE} bytes, or a quote never closes"),
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_that_start_alike_keep_their_own_values() {
        let dialect =
            Dialect { delimiter: Some(b','), decimal_comma: false, free_first_column: false };
        let mut table = Table::new(dialect, vec![Column::Numbers(Vec::new()); 2], 1);
        table.feed(b"1,2\n1,2\n# 7,7\n1,25\n12,2\n,\n,3\n,3\n").unwrap();
        assert_eq!(
            format!("{:?}", table.take().columns),
            "[Numbers([1.0, 1.0, 1.0, 12.0, NaN, NaN]), Numbers([2.0, 2.0, 25.0, 2.0, 3.0, 3.0])]"
        );
    }

    #[test]
    fn pieces_of_any_size_give_the_same_rows() {
        let text = b"1,\"a\nb\"\n\n# note \"\n2,c\n,\n3,d";
        for size in 1..text.len() {
            let dialect =
                Dialect { delimiter: Some(b','), decimal_comma: false, free_first_column: false };
            let columns = vec![Column::Numbers(Vec::new()), Column::Texts(Texts::default())];
            let mut table = Table::new(dialect, columns, 1);
            text.chunks(size).chain([&[][..]]).for_each(|piece| table.feed(piece).unwrap());
            let rows = table.take();
            assert_eq!(rows.lines, [1, 5, 7]);
            let [Column::Numbers(numbers), Column::Texts(texts)] = &rows.columns[..] else {
                panic!()
            };
            assert_eq!(numbers, &[1.0, 2.0, 3.0]);
            assert_eq!(texts.iter().collect::<Vec<_>>(), ["a\nb", "c", "d"]);
        }
    }
}
