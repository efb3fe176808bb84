// The last moment of a thread, when its event loop will not turn again.

const tasks = new Set<() => void>()
let watching = false

export let exiting = false

/** Ahead of the user's own listeners, which may still log. */
export function watchForExit(): void {
  if (watching) return
  watching = true
  process.prependOnceListener('exit', () => {
    exiting = true
    for (const task of tasks) task()
  })
}

export function atExit(task: () => void): void {
  watchForExit()
  tasks.add(task)
}

export function notAtExit(task: () => void): void {
  tasks.delete(task)
}
