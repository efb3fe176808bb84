// What `consume` starts, tries again and may commit. It does no I/O and keeps no time.

/** One job or one batch, from its first attempt until it is done or left. It keeps its place among the running all that time. */
export interface Task {
  /** The number of its first job that is not done. */
  position: number
  attempt: number
}

export class Schedule {
  isStopping = false
  /** In the order of their jobs. Nothing is kept of those that are done, however many pile up behind a stuck one. */
  readonly #running = new Set<Task>()
  /** The first job that has been left for the next start. */
  #firstLeft = Infinity

  constructor(
    private readonly concurrency: number,
    private readonly attempts: number,
  ) {}

  get mayStart(): boolean {
    return !this.isStopping && this.#running.size < this.concurrency
  }

  get isOver(): boolean {
    return this.isStopping && this.#running.size === 0
  }

  start(position: number): Task {
    const task = { position, attempt: 1 }
    this.#running.add(task)
    return task
  }

  /** A handler that throws during a stop is leaving its job, and has not failed at it. */
  afterFailure(task: Task): 'leave' | 'retry' | 'give up' {
    return this.isStopping ? 'leave' : task.attempt < this.attempts ? 'retry' : 'give up'
  }

  end(task: Task, isDone: boolean): void {
    this.#running.delete(task)
    if (!isDone) this.#firstLeft = Math.min(this.#firstLeft, task.position)
  }

  /** The first job that is not done, which no commit may pass. `unread` is the first that has not been started. */
  firstUndone(unread: number): number {
    const [oldest] = this.#running
    return Math.min(oldest?.position ?? unread, this.#firstLeft)
  }
}
