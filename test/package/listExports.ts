import { writeFileSync } from 'node:fs'
import path from 'node:path'
import ts from 'typescript'

/** The names that each installed entry declares, values and types apart. */
export function listExports(project, specifiers) {
  const file = path.join(project, 'entries.mts')
  writeFileSync(file, specifiers.map((specifier) => `import '${specifier}'`).join('\n'))
  const program = ts.createProgram([file], { module: ts.ModuleKind.NodeNext, types: [] })
  const checker = program.getTypeChecker()
  const isValue = (symbol) =>
    (symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol).flags &
    ts.SymbolFlags.Value
  const names = (symbols) => symbols.map(({ name }) => name).sort()

  return Object.fromEntries(
    program.getSourceFile(file).statements.map(({ moduleSpecifier }) => {
      const all = checker.getExportsOfModule(checker.getSymbolAtLocation(moduleSpecifier))
      const types = all.filter((symbol) => !isValue(symbol))
      return [moduleSpecifier.text, { values: names(all.filter(isValue)), types: names(types) }]
    }),
  )
}
