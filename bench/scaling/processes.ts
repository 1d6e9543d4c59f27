import { fork } from 'node:child_process'
import { once } from 'node:events'

export interface Child {
  /** One call at a time. */
  call<Result>(method: string, ...args: unknown[]): Promise<Result>
  kill(): Promise<unknown>
}

/** In a child: answers the parent's calls, and ends when the parent does. */
export function answer(methods: Record<string, (...args: never[]) => unknown>): void {
  process.on('disconnect', () => process.exit())
  process.on('message', ([method, ...args]: [string, ...never[]]) => {
    void Promise.resolve(methods[method]!(...args)).then((result) => process.send!([result]))
  })
  process.send!([])
}

export async function startChild(file: string, ...args: string[]): Promise<Child> {
  const child = fork(new URL(file, import.meta.url), args, {
    execArgv: ['--import', 'tsx', '--expose-gc'],
  })
  const exited = once(child, 'exit')
  const ended = exited.then(() => Promise.reject(new Error(`${file} ended early`)))
  const next = async <Result>(): Promise<Result> =>
    ((await Promise.race([once(child, 'message'), ended])) as [[Result]])[0][0]
  await next()
  return {
    call(method, ...rest) {
      child.send([method, ...rest])
      return next()
    },
    kill() {
      child.kill('SIGKILL')
      return exited
    },
  }
}
