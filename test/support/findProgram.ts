import { accessSync, constants, statSync } from 'node:fs'
import { basename, delimiter, resolve } from 'node:path'

function isProgram(file: string): boolean {
  try {
    accessSync(file, constants.X_OK)
    return statSync(file).isFile()
  } catch {
    return false
  }
}

/** The path of a program: the one that the variable `envVar` names if it is set, or else `name` on PATH. */
export function findProgram(name: string, envVar: string): string {
  const setting = process.env[envVar]
  const wanted = setting || name
  const folders = basename(wanted) === wanted ? (process.env.PATH ?? '').split(delimiter) : ['.']
  const found = folders.map((folder) => resolve(folder, wanted)).find(isProgram)
  if (found) return found
  throw new Error(
    setting
      ? `${name} was not found: ${envVar} is "${setting}", which is not a program. Correct or unset it.`
      : `${name} was not found on PATH. Install it, or set ${envVar} to its path.`,
  )
}
