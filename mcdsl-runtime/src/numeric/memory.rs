//! How much memory a run can still have.
//!
//! Linux grants more than it has, and kills the process that then uses it. So a large request is held against what the
//! system and the process's control groups have left, which is where Slurm and containers set their limits.

use std::fs::read_to_string;
use std::path::Path;

/// A request below the first of these is not worth a trial allocation, nor one below the second reading the system's files.
const SMALL: [f64; 2] = [1e6, 3e7];

/// Whether so many more bytes can be used.
pub fn has_room(bytes: f64) -> bool {
    if bytes < SMALL[0] {
        return true;
    } else if bytes >= SMALL[1] && available().is_some_and(|left| bytes > left) {
        return false;
    }
    let mut probe = Vec::<u8>::new();
    let given = probe.try_reserve_exact(bytes as usize).is_ok();
    // Without a use, the optimiser would remove the allocation and call it a success.
    std::hint::black_box(&probe);
    given
}

/// "about 96 GB, and 21 GB are free".
pub fn shortage(bytes: f64) -> String {
    let show = |bytes: f64| format!("{:.*} GB", usize::from(bytes < 1e10), bytes * 1e-9);
    match available().filter(|&left| left < bytes) {
        Some(left) => format!("{}, and {} are free", show(bytes), show(left)),
        None => show(bytes),
    }
}

/// In bytes; `None` where the system does not say.
fn available() -> Option<f64> {
    available_under(Path::new("/"))
}

fn available_under(root: &Path) -> Option<f64> {
    let read = |path: &Path| read_to_string(path).ok();
    let system = field(&read(&root.join("proc/meminfo"))?, "MemAvailable:")? * 1024.0;
    let groups = read(&root.join("proc/self/cgroup")).unwrap_or_default();
    let mut least = system;
    for line in groups.lines() {
        let (mount, [limit, used, cached], own) = match line.splitn(3, ':').collect::<Vec<_>>()[..]
        {
            [_, "", own] => ("", ["memory.max", "memory.current", "inactive_file "], own),
            [_, "memory", own] => (
                "memory",
                [
                    "memory.limit_in_bytes",
                    "memory.usage_in_bytes",
                    "total_inactive_file ",
                ],
                own,
            ),
            _ => continue,
        };
        for group in Path::new(own.trim_start_matches('/')).ancestors() {
            let folder = root.join("sys/fs/cgroup").join(mount).join(group);
            let number = |name: &str, key: &str| field(&read(&folder.join(name))?, key);
            if let (Some(limit), Some(used)) = (number(limit, ""), number(used, "")) {
                least = least.min(limit - used + number("memory.stat", cached).unwrap_or(0.0));
            }
        }
    }
    Some(least.max(0.0))
}

/// The number after `key`, on the first line that starts with that.
fn field(text: &str, key: &str) -> Option<f64> {
    let rest = text.lines().find_map(|line| line.strip_prefix(key))?;
    rest.split_whitespace().next()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    #[test]
    fn the_tightest_of_the_system_and_the_groups_above_the_process_counts() {
        let root = std::env::temp_dir().join(format!("mcdsl-memory-{}", std::process::id()));
        let write = |name: &str, text: &str| {
            fs::create_dir_all(root.join(name).parent().unwrap()).unwrap();
            fs::write(root.join(name), text).unwrap();
        };
        assert_eq!(available_under(&root), None);
        write(
            "proc/meminfo",
            "MemTotal: 9000 kB\nMemAvailable:    8000 kB\n",
        );
        assert_eq!(available_under(&root), Some(8_192_000.0));
        write("proc/self/cgroup", "0::/job/step\n");
        for (group, limit) in [("job/step", "max\n"), ("job", "5000\n")] {
            write(&format!("sys/fs/cgroup/{group}/memory.max"), limit);
            write(&format!("sys/fs/cgroup/{group}/memory.current"), "3000\n");
            write(
                &format!("sys/fs/cgroup/{group}/memory.stat"),
                "active_file 7\ninactive_file 500\n",
            );
        }
        assert_eq!(available_under(&root), Some(2_500.0));
        write("proc/self/cgroup", "5:cpu:/other\n4:memory:/job\n");
        write("sys/fs/cgroup/memory/job/memory.limit_in_bytes", "900\n");
        write("sys/fs/cgroup/memory/job/memory.usage_in_bytes", "100\n");
        assert_eq!(available_under(&root), Some(800.0));
        fs::remove_dir_all(&root).unwrap();
    }
}
