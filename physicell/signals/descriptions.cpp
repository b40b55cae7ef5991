/* Writes the rules as sentences, as a page, and as tables. */
#include "physicell/core/PhysiCell_rules.h"

#include "physicell/core/PhysiCell_cell.h"
#include "physicell/core/PhysiCell_signal_behavior.h"
#include "physicell/engine/engine.h"
#include "physicell/modules/PhysiCell_settings.h"
#include "physicell/pictures/streams.h"

#include <fstream>

using namespace PhysiCell;
using morula::escaped;

namespace
{

enum Style { PLAIN, HTML };
enum Detail { BRIEF, DETAILED };

/* One signal's part of a rule, with its numbers as text. Only old versions state a base. */
struct Row {
    std::string type, signal, response, behavior, base, saturation, half_max, power;
    bool applies_to_dead;
};

/* A number with as few digits as read back to it. */
std::string text_of(double value)
{
    char text[32];
    for (int digits = 6; digits <= 17; digits++) {
        std::snprintf(text, sizeof text, "%.*g", digits, value);
        if (std::strtod(text, nullptr) == value)
            break;
    }
    return text;
}

Row row_of(const Hypothesis_Rule &rule, size_t i)
{
    return {rule.cell_type,
            rule.signals[i],
            convert_bool_to_response(rule.responses[i]),
            rule.behavior,
            text_of(rule.base_value),
            text_of(rule.responses[i] ? rule.max_value : rule.min_value),
            text_of(rule.half_maxes[i]),
            text_of(rule.hill_powers[i]),
            rule.applies_to_dead_cells[i]};
}

Row row_of(std::vector<std::string> fields, int version)
{
    fields.resize(10);
    const auto is_true = [](const std::string &text) { return text.find_first_of("1tT") == 0; };
    const auto &f = fields;
    if (version == 0)
        return {f[0], f[5], f[6],         f[1], f[3], f[f[6].find_first_of("iI") == 0 ? 4 : 2],
                f[7], f[8], is_true(f[9])};
    if (version > 1)
        fields.emplace(fields.begin() + 4);
    return {f[0], f[1], f[2], f[3], f[4], f[5], f[6], f[7], is_true(f[8])};
}

std::string sentence_of(const Row &row, Detail detail)
{
    std::string claim = row.signal + " " + row.response + " " + row.behavior;
    if (detail == BRIEF)
        return claim;
    return claim + (row.base.empty() ? "" : " from " + row.base) + " towards " + row.saturation +
           " (half-max " + row.half_max + ", Hill power " + row.power + ")" +
           (row.applies_to_dead ? ", in dead cells too." : ".");
}

std::string heading_of(const std::string &type)
{
    return "In " + type + " cells:";
}

std::string describe(const Row &row, bool names_type)
{
    return (names_type ? heading_of(row.type) + "\n\t" : "") + sentence_of(row, DETAILED);
}

void write_rule(std::ostream &os, const Hypothesis_Rule &rule, Detail detail, Style style)
{
    for (size_t i = 0; i < rule.signals.size(); i++) {
        const std::string sentence = sentence_of(row_of(rule, i), detail);
        os << (style == HTML ? "<li>" + escaped(sentence) + "</li>" : "\t" + sentence) << '\n';
    }
}

void write_ruleset(std::ostream &os, const Hypothesis_Ruleset &ruleset, Detail detail, Style style)
{
    const std::string heading = heading_of(ruleset.cell_type);
    os << (style == HTML ? "<h2>" + escaped(heading) + "</h2>\n<ul>" : heading) << '\n';
    for (const Hypothesis_Rule *rule : ruleset.rules)
        write_rule(os, *rule, detail, style);
    os << (style == HTML ? "</ul>\n" : "\n");
}

template <Detail detail, Style style> void write_all(std::ostream &os)
{
    if (style == HTML)
        os << "<!DOCTYPE html>\n<meta charset=\"utf-8\">\n<title>Rules</title>\n";
    for (Cell_Definition *definition : cell_definitions_by_index)
        if (!access_ruleset(definition).rules.empty())
            write_ruleset(os, access_ruleset(definition), detail, style);
}

template <int version> void write_table(std::ostream &os)
{
    for (Cell_Definition *definition : cell_definitions_by_index)
        for (const Hypothesis_Rule *rule : access_ruleset(definition).rules)
            for (size_t i = 0; i < rule->signals.size(); i++) {
                const Row row = row_of(*rule, i);
                os << row.type << ',';
                if (version == 0)
                    os << row.behavior << ',' << text_of(rule->min_value) << ',' << row.base << ','
                       << text_of(rule->max_value) << ',' << row.signal << ',' << row.response;
                else
                    os << row.signal << ',' << row.response << ',' << row.behavior << ','
                       << (version == 1 ? row.base + "," : "") << row.saturation;
                os << ',' << row.half_max << ',' << row.power << ',' << row.applies_to_dead << '\n';
            }
}

void write_dictionaries(std::ostream &os)
{
    display_signal_dictionary_with_synonyms(os);
    display_behavior_dictionary_with_synonyms(os);
}

void save(const std::string &path, void (*write)(std::ostream &os))
{
    std::ofstream file(path);
    write(file);
    file.close();
    if (!file)
        morula::notice("cannot write '%.1000s', so the run goes on without that file",
                       path.c_str());
}

std::string result(const char *name)
{
    return PhysiCell_settings.folder + "/" + name;
}

} // namespace

namespace PhysiCell
{

#define MOR_DEFINE_DISPLAY(name, detail, style)  \
    void Hypothesis_Rule::name(std::ostream &os) \
    {                                            \
        write_rule(os, *this, detail, style);    \
    }
MOR_DEFINE_DISPLAY(reduced_display, BRIEF, PLAIN)
MOR_DEFINE_DISPLAY(display, BRIEF, PLAIN)
MOR_DEFINE_DISPLAY(detailed_display, DETAILED, PLAIN)
MOR_DEFINE_DISPLAY(English_display, BRIEF, PLAIN)
MOR_DEFINE_DISPLAY(English_display_HTML, BRIEF, HTML)
MOR_DEFINE_DISPLAY(English_detailed_display, DETAILED, PLAIN)
MOR_DEFINE_DISPLAY(English_detailed_display_HTML, DETAILED, HTML)

#define MOR_DEFINE_LISTING(name, file, detail, style) \
    void stream_annotated_##name(std::ostream &os)    \
    {                                                 \
        write_all<detail, style>(os);                 \
    }                                                 \
    void save_annotated_##name()                      \
    {                                                 \
        save(result(file), write_all<detail, style>); \
    }
MOR_DEFINE_LISTING(English_rules, "rules.txt", BRIEF, PLAIN)
MOR_DEFINE_LISTING(English_rules_HTML, "rules.html", BRIEF, HTML)
MOR_DEFINE_LISTING(detailed_English_rules, "detailed_rules.txt", DETAILED, PLAIN)
MOR_DEFINE_LISTING(detailed_English_rules_HTML, "detailed_rules.html", DETAILED, HTML)

#define MOR_DEFINE_EXPORT(version)                         \
    void export_rules_csv_v##version(std::string filename) \
    {                                                      \
        save(filename, write_table<version>);              \
    }
MOR_DEFINE_EXPORT(0)
MOR_DEFINE_EXPORT(1)
MOR_DEFINE_EXPORT(2)
MOR_DEFINE_EXPORT(3)

void Hypothesis_Ruleset::display(std::ostream &os)
{
    write_ruleset(os, *this, BRIEF, PLAIN);
}

void Hypothesis_Ruleset::detailed_display(std::ostream &os)
{
    write_ruleset(os, *this, DETAILED, PLAIN);
}

void display_hypothesis_rulesets(std::ostream &os)
{
    write_all<BRIEF, PLAIN>(os);
}

void detailed_display_hypothesis_rulesets(std::ostream &os)
{
    write_all<DETAILED, PLAIN>(os);
}

std::string csv_strings_to_English(std::vector<std::string> fields, bool names_type)
{
    return describe(row_of(fields, 0), names_type);
}

std::string csv_strings_to_English_HTML(std::vector<std::string> fields, bool names_type)
{
    return "<p>" + escaped(csv_strings_to_English(fields, names_type)) + "</p>\n";
}

std::string csv_strings_to_English_v1(std::vector<std::string> fields, bool names_type)
{
    return describe(row_of(fields, 1), names_type);
}

std::string csv_strings_to_English_v3(std::vector<std::string> fields, bool names_type)
{
    return describe(row_of(fields, 3), names_type);
}

/* A delimiter at the end starts no further field. */
void split_csv(std::string line, std::vector<std::string> &fields, char delimiter)
{
    fields.clear();
    for (size_t start = 0; start < line.size(); start += fields.back().size() + 1)
        fields.push_back(line.substr(start, line.find(delimiter, start) - start));
}

void spaces_to_underscore(std::string &text)
{
    std::replace(text.begin(), text.end(), ' ', '_');
}

std::string convert_bool_to_response(bool increases)
{
    return increases ? "increases" : "decreases";
}

void setup_cell_rules()
{
    intialize_hypothesis_rulesets();
    parse_rules_from_pugixml();
    display_hypothesis_rulesets(morula::out());
    save_annotated_English_rules();
    save_annotated_English_rules_HTML();
    save_annotated_detailed_English_rules();
    save_annotated_detailed_English_rules_HTML();
    save(result("dictionaries.txt"), write_dictionaries);
    export_rules_csv_v3(result("cell_rules_parsed.csv"));
}

} // namespace PhysiCell
