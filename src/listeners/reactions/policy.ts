import type { ReactionAPI } from './api'
import type { Reaction } from './reaction'
import type { Task } from './run'
import type { Runner } from './runner'
import { startRun } from './startRun'

/** Decides whether and when each task that a trigger offers becomes a run. */
export interface Policy {
  offer: (task: Task) => void
  /** Drops the tasks that are waiting, and refuses any more. */
  stop: () => void
}

/** A task's place in its key's line. */
interface Turn {
  task: Task
  run?: ReactionAPI
  next?: Turn
}

/** `debounce` or `throttle` first, then `concurrency`, then `once`. */
export function createPolicy(runner: Runner, reaction: Reaction): Policy {
  const { concurrency = 'every', debounce, throttle, once } = reaction.options
  const lastTurns = new Map<unknown, Turn>()
  const windows = new Map<unknown, { timer: ReturnType<typeof setTimeout>; task?: Task }>()
  let stopped = false

  function stop(): void {
    stopped = true
    windows.forEach(({ timer }) => clearTimeout(timer))
  }

  function start(turn: Turn): void {
    if (stopped) return
    if (once) stop()
    const { task } = turn
    const end = (): void => {
      // In a microtask, so that a long line of runs that cancel themselves cannot fill the stack.
      if (turn.next) void Promise.resolve(turn.next).then(start)
      else if (lastTurns.get(task.key) === turn) lastTurns.delete(task.key)
    }
    startRun(runner, reaction, {
      ...task,
      onStart(run) {
        turn.run = run
        run.signal.addEventListener('abort', end)
        task.onStart?.(run)
      },
    })
  }

  function admit(task: Task): void {
    const turn: Turn = { task }
    if (concurrency === 'every') return start(turn)
    const last = lastTurns.get(task.key)
    if (last && concurrency === 'leading') return
    lastTurns.set(task.key, turn)
    if (last && concurrency === 'queue') {
      last.next = turn
    } else {
      last?.run?.cancel()
      // That run's cleanup may have dispatched, which makes this task no longer the latest.
      if (lastTurns.get(task.key) === turn) start(turn)
    }
  }

  function offer(task: Task): void {
    if (stopped) return
    const wait = debounce ?? throttle
    if (wait === undefined) return admit(task)
    const throttled = debounce === undefined
    const open = windows.get(task.key)
    if (open && throttled) {
      open.task = task
      return
    }
    clearTimeout(open?.timer)
    const timer = setTimeout(() => {
      const last = windows.get(task.key)!.task
      windows.delete(task.key)
      // A throttle's last run opens a window of its own.
      if (last) (throttled ? offer : admit)(last)
    }, wait)
    windows.set(task.key, { timer, task: throttled ? undefined : task })
    if (throttled) admit(task)
  }

  return { offer, stop }
}
