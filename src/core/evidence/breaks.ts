/** Small wrong edits to one line, which should still compile. */
import type { SourceLine } from './behaviour-lines.ts';
import { bracketBalance, findOutsideBrackets, type Language } from './source-text.ts';

export interface Break {
  /** Offsets in the file. */
  start: number;
  end: number;
  replacement: string;
  description: string;
  /** The way of breaking. Lower is more telling. */
  rank: number;
}

interface LineInFile {
  line: SourceLine;
  /** The whole file, masked and as it is. */
  masked: string;
  text: string;
  path: string;
  language: Language;
}

type Edit = Omit<Break, 'rank'>;

const OPPOSITES: Record<string, string> = {
  '===': '!==',
  '!==': '===',
  '==': '!=',
  '!=': '==',
  '<': '>=',
  '>': '<=',
  '<=': '>',
  '>=': '<',
  'is not': 'is',
  is: 'is not',
  'not in': 'in',
  '-eq': '-ne',
  '-ne': '-eq',
  '-lt': '-ge',
  '-gt': '-le',
  '-le': '-gt',
  '-ge': '-lt',
  '-z': '-n',
  '-n': '-z',
  '&&': '||',
  '||': '&&',
  and: 'or',
  or: 'and',
  '+': '-',
  '-': '+',
  '*': '+',
  '/': '*',
  '%': '*',
  '+=': '-=',
  '-=': '+=',
  true: 'false',
  false: 'true',
  True: 'False',
  False: 'True',
  if: 'unless',
  unless: 'if',
  min: 'max',
  max: 'min',
};
const NOTHING: Partial<Record<Language, string>> = { js: 'undefined', python: 'None', ruby: 'nil', php: 'null' };
/** Here `<`, `+` and `*` are about types. */
const SIGNATURE = /^\s*(pub\b|fn |impl\b|where\b|trait |template\b|#|func |case |[A-Z]\w*: )|\b(dyn|impl) /;

export function breaksFor(place: LineInFile): Break[] {
  const ways = [condition, comparison, arithmetic, boolean, logic, returned, statement, number, stringValue];
  return ways.flatMap((way, rank) => {
    const edit = way(place);
    return edit ? { ...edit, rank } : [];
  });
}

function swap(
  { line }: LineInFile,
  pattern: RegExp,
  change = (old: string): string | undefined => OPPOSITES[old],
): Edit | null {
  const match = pattern.exec(line.masked);
  const replacement = match && change(match[0]);
  if (!match || !replacement) return null;
  const start = line.offset + match.index;
  return {
    start,
    end: start + match[0].length,
    replacement,
    description: `changed \`${match[0]}\` to \`${replacement}\``,
  };
}

function condition(place: LineInFile): Edit | null {
  const { line, masked, text, language } = place;
  if (language === 'ruby') {
    return /^\s*if\b/.test(line.masked)
      ? negate(place, /if /, (index) => masked[index] === '\n')
      : swap(place, /(?<= )(if|unless)(?= )/);
  }
  if (language === 'python') {
    return /^\s*(el)?if .*[:(]\s*$/.test(line.masked)
      ? negate(place, /if /, (index) => /^:(?!=)/.test(masked.slice(index, index + 2)))
      : null;
  }
  if (language === 'shell') {
    const edit = swap(place, /(?<=^\s*(el)?)if( !)?(?= )/, (old) => (old === 'if' ? 'if !' : 'if'));
    return edit && { ...edit, description: 'negated the condition' };
  }
  if (language === 'go' || language === 'rust' || place.path.endsWith('.swift')) {
    const isPlain = /\bif .*\{\s*$/.test(line.masked) && !/\blet\b|=>/.test(line.masked);
    return isPlain
      ? negate(place, /\bif (.*; )?/, (index) => /^ \{\s*\n/.test(masked.slice(index, index + 200)))
      : null;
  }
  const edit = /^\s*#/.test(line.masked) ? null : negate(place, /\b(else)?if ?\(/, (index) => masked[index] === ')');
  // A condition that binds or narrows a name cannot be turned round.
  return edit && !/instanceof [\w.<>?]+ \w|\bis \w/.test(text.slice(edit.start, edit.end)) ? edit : null;
}

function negate(
  { line, masked, text, language }: LineInFile,
  opening: RegExp,
  isEnd: (index: number) => boolean,
): Edit | null {
  const match = opening.exec(line.masked);
  if (!match) return null;
  const start = line.offset + match.index + match[0].length;
  const end = findOutsideBrackets(masked, start, isEnd);
  if (end < 0) return null;
  const old = text.slice(start, end);
  if (language === 'ruby' && /#|\bthen\b|;|(&&|\|\||and|or|[\\,.])\s*$/.test(old)) return null;
  return {
    start,
    end,
    replacement: `${language === 'python' ? 'not ' : '!'}(${old})`,
    description: 'negated the condition',
  };
}

function comparison(place: LineInFile): Edit | null {
  const { line, language } = place;
  if (language === 'shell') return swap(place, /(?<=(\[|test) (.* )?)(-(eq|ne|lt|gt|le|ge|z|n)|==|!=)(?= )/);
  // In a condition of one comparison, this is the same as negating it.
  const isWholeCondition = /^\W*(else |el)?if\b/.test(line.masked) && !/&&|\|\||\b(and|or)\b/.test(line.masked);
  if (isWholeCondition || SIGNATURE.test(line.masked) || /^\s*(class|def)\b|operator/.test(line.masked)) return null;
  const words = language === 'python' ? swap(place, /(?<= )(is not|is|not in)(?= )/) : null;
  return words ?? swap(place, /(?<=\S )(===?|!==?|[<>]=?)(?= \S)/);
}

function arithmetic(place: LineInFile): Edit | null {
  const { line, language, path } = place;
  if (language === 'shell') return swap(place, /(?<=\(\([^)]* )[-+*](?= )/);
  // Strings can be added, but not subtracted.
  if (SIGNATURE.test(line.masked) || line.masked.includes('"')) return null;
  if (/\.(c|h|cc|cpp|cxx|hpp)$/.test(path)) return swap(place, /(?<=[\w)\]] )([-+]=?|\/)(?= [\w(])/);
  return (
    swap(place, /(?<=[\w)\]] )(?<!(import|yield|function|export) )([-+]=?|[*/%])(?= [\w($@])/) ??
    swap(place, /(?<=\b[mM]ath[.:]+)(min|max)(?=\()/)
  );
}

function boolean(place: LineInFile): Edit | null {
  if (/\bwhile\b|Literal\[|=>\s*\{|^\s*(case|#\[)/.test(place.line.masked)) return null;
  return swap(place, place.language === 'python' ? /\b(True|False)\b/ : /(?<![\w.$-])(true|false)(?![\w:-]| =>)/);
}

function logic(place: LineInFile): Edit | null {
  if (/\b(if|while) let\b|&& let\b|\binstanceof \w+ \w/.test(place.line.masked)) return null;
  return swap(
    place,
    place.language === 'python' ? /(?<= )(and|or)(?= )/ : /(?<=[\w)\]"] )(?<!(move|return) )(&&|\|\|)(?=\s)/,
  );
}

function returned(place: LineInFile): Edit | null {
  const { line, language, path } = place;
  if (language === 'go')
    return swap(place, /(?<=^\s*return (.*, )?)(fmt\.Errorf|errors\.New)\(.*\)(?=\s*$)/, () => 'nil');
  const nothing = /\.[cm]?tsx?$/.test(path) ? 'undefined as never' : NOTHING[language];
  const value = /(?<=^\s*return )(?!(undefined|None|nil|null|[Tt]rue|[Ff]alse)\b)[^;\n]*[\w)\]}"](?=;?\s*$)/;
  if (!nothing || !standsAlone(place) || (language === 'ruby' && / (if|unless) |\bdo\b/.test(line.masked))) return null;
  const edit = swap(place, value, () => nothing);
  return edit && { ...edit, description: `returned \`${nothing.split(' ')[0]}\` instead` };
}

/** A call, or an assignment to a field. Nothing later can miss a name that it declared. */
function statement(place: LineInFile): Edit | null {
  const { line, language } = place;
  const call =
    /(?<=^\s*)(?!(if|for|while|switch|catch|return|super|this|def|function|assert|elif|with|match|when|class|debug_assert)\b[ (!])(await |throw new |raise )?[$@\w][\w$.:>!?-]*(\(.*\)\??|(\.|->)\w+ [-+|]?= .*[\w)\]"]|\[.*\] = .*[\w)\]"]);?(?=\s*$)/;
  // At the top of a Rust file, a call is a macro that declares things.
  if (language === 'rust' && /^\S/.test(line.masked)) return null;
  const needsSemicolon = ['rust', 'c', 'php'].includes(language);
  if (language === 'shell' || !standsAlone(place) || (needsSemicolon && !/;\s*$/.test(line.masked))) return null;
  if ((language === 'c' && /^\s*throw\b/.test(line.masked)) || /\): |\bdo\b/.test(line.masked)) return null;
  const empty =
    { python: 'pass', ruby: 'nil' }[language as string] ?? (needsSemicolon || language === 'js' ? ';' : '{}');
  const edit = swap(place, call, () => empty);
  return edit && { ...edit, description: 'removed the statement' };
}

/** The line is a whole statement: it does not continue the one before, and the next does not continue it. */
function standsAlone({ line, masked, language }: LineInFile): boolean {
  const before = masked.slice(Math.max(0, line.offset - 2000), line.offset).trimEnd();
  const after = masked.slice(line.offset + line.masked.length, line.offset + line.masked.length + 2000).trimStart();
  const continues =
    /[,([=+\\&|?.>*-]$/.test(before) ||
    (language === 'python' && (before.endsWith('{') || /^([)\]}]|(and|or|else \S|for .*[^:]\n))/.test(after)));
  return bracketBalance(line.masked) === 0 && !continues && !/^([.?:+&|,{]|->)/.test(after);
}

function number(place: LineInFile): Edit | null {
  if (SIGNATURE.test(place.line.masked) && !/\b(const|static) /.test(place.line.masked)) return null;
  if (place.language === 'shell')
    return swap(place, /(?<=\b(exit|return) |^\s*\w+=)\d{1,9}\b/, (old) => String(Number(old) + 1));
  const pattern = /(?<![\w.$]|; )(0|[1-9]\d{0,8})(?![\w.]|\]\w| *(=>|:\s))/;
  return swap(place, pattern, (old) => String(/^(127|255|65535)$/.test(old) ? Number(old) - 1 : Number(old) + 1));
}

/** Replaces a whole string that is assigned or returned. */
function stringValue(place: LineInFile): Edit | null {
  const edit = swap(place, /(?<=(\w ?= ?|\breturn |=> ))"{3,}(?=[;,]?\s*$)/, () => '""');
  const isString = edit && /^("(?!"")|'(?!'')|`)/.test(place.text.slice(edit.start, edit.end)) && standsAlone(place);
  const isCharacter = edit && place.text[edit.start] === "'" && ['go', 'rust', 'c', 'kotlin'].includes(place.language);
  return isString && !isCharacter && place.text[edit.end - 1] === place.text[edit.start]
    ? { ...edit, description: 'emptied the string' }
    : null;
}
